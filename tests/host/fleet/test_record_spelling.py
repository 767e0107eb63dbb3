"""The case of a device's name or of a part number makes no difference to a record."""

from wearline.readers.datasets.records import read_fates


def test_a_device_in_other_case_is_the_same_device_and_the_same_record(book):
    book.run("roof", 0.1, 5).record("roof", "failure", 2, cause="wear-out", device="t1")
    book.record("roof", "failure", 2, cause="wear-out", device="T1")
    case = book.fleet().cases["roof"]
    assert case.broken == {"T1": 1} and sum(span.failed for span in case.spans) == 1
    assert not case.doubtful


def test_a_record_filed_before_the_first_report_finds_its_device(book):
    book.record("roof", "commissioning", 0, device="t1", part_type="X1").run("roof", 0.1, 5)
    assert book.fleet().cases["roof"].part_types["T1"].short.startswith("X1 ")


def test_part_numbers_that_differ_in_case_share_their_evidence(book):
    for name, number in (("a", "SKiiP39"), ("b", "skiip39")):
        book.run(name, 0.1, 5).record(name, "commissioning", 0, part_type=number)
        book.record(name, "failure", 4, cause="wear-out")
    (calibration,) = book.fleet().summary().calibrations
    assert calibration.failures == 2 and calibration.part_type.startswith("SKiiP39 ")


def test_a_file_of_fates_has_one_part_type_in_any_case(write):
    path = write("damage,status,part_type\n0.5,failed,FF300\n0.7,running,ff300\n")
    for part_type in (None, "Ff300"):
        assert list(read_fates(path, part_type).damage) == [0.5, 0.7]
