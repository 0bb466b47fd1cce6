"""A schedule as a file, in the format that the name's ending asks for."""

from pathlib import Path

from tssp_pymoo.files.formats import PICTURES, refuse_bad_output
from tssp_pymoo.files.order_lists import dispatch_csv, dispatch_xlsx
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.check import check_schedule
from tssp_pymoo.model.errors import one_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.plotting.figures import figure_of, pictures_for
from tssp_pymoo.plotting.report import html_report
from tssp_pymoo.plotting.style import rendered


def export(
    schedule: Schedule, path: FilePath, *, picture: str | None = None, envelopes: bool = False
) -> None:
    """Write .json, the .html report, a .csv or .xlsx dispatch list, or .png, .svg or .pdf.

    A picture file holds four pictures, or the one that `picture` names.
    """
    refuse_bad_output(path)
    if picture is not None:
        one_of("picture", picture, PICTURES)
    check_schedule(schedule)
    match Path(path).suffix.lower()[1:]:
        case "json":
            schedule.save(path)
        case "csv":
            write_file(path, dispatch_csv(schedule))
        case "xlsx":
            write_file(path, dispatch_xlsx(schedule))
        case "html":
            write_file(path, html_report(schedule, envelopes))
        case kind:
            pictures = [picture] if picture else pictures_for(schedule)
            figure = figure_of(schedule, pictures, envelopes=envelopes)
            write_file(path, rendered(figure, kind))
