from openpyxl.comments import Comment
from openpyxl.styles import Font

from tests.instances.routing.spreadsheet.conftest import table

ROWS = [["id", "lat", "lon"], ["Yard", 50, 8], ["A", 50.1, 8], ["B", 50.2, 8]]


def test_the_units_of_a_title_hold_for_the_columns_that_state_none(read):
    title = "Weights in tonnes. Service in hours. Max 8 stops a van\n"
    client = read(title + table("weight,service,setup", "0.5,1,10"), capacity="1200 kg").clients[0]
    assert (client.demand, client.service, client.setup) == (500, 60, 10)
    assert "line 1: the plan does not heed" in read.said
    assert read(title + table("weight (kg)", 5), capacity="1200 kg").clients[0].demand == 5


def test_comments_and_rows_that_are_struck_out_are_named(read):
    def mark(book):
        book["Stops"]["A3"].comment = Comment("before ten", "office")
        book["Stops"]["A4"].font = Font(strike=True)

    assert len(read(read.workbook({"Stops": ROWS}, mark)).clients) == 2
    assert "struck out were read too: line 4" in read.said and "comments on A3" in read.said


def test_the_limits_on_a_sheet_that_is_not_used_are_named(read):
    read(read.workbook({"Stops": ROWS, "Rota": [["Driver", "Shift start"], ["Bob", "11:00"]]}))
    assert "sheet Rota: the plan does not heed 'Shift start'" in read.said
