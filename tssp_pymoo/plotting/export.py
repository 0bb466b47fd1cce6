"""A schedule as a file, in the format that the name's ending asks for."""

from pathlib import Path

from tssp_pymoo.files.order_lists import dispatch_csv, dispatch_xlsx
from tssp_pymoo.files.outputs import PICTURES, SITE_ENDINGS, paths_by_aisle, refuse_bad_output
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.wave import Wave
from tssp_pymoo.plotting.figures import figure_of, pictures_for
from tssp_pymoo.plotting.report import html_report, site_report
from tssp_pymoo.plotting.style import rendered


def export(
    schedule: Schedule | Wave,
    path: FilePath,
    *,
    picture: str | None = None,
    envelopes: bool = False,
) -> None:
    """Check a schedule, and write it in the format that the file's ending asks for.

    Parameters
    ----------
    schedule : Schedule or Wave
        A plan or a simulated shift. A wave gives a file for each aisle, as in `plan-A.json`. Its
        report and its dispatch list are also written for all aisles, to `path` itself.
    path : path
        It ends in .json for the schedule, .html for the report, .csv or .xlsx for the dispatch
        list, or .png, .svg or .pdf for pictures. A failed write leaves an existing file whole.
    picture : "gantt", "positions", "rack", "convergence" or "queue", optional
        The only picture in a picture file. By default it has the first four. That of a simulated
        shift has the queue in place of the convergence.
    envelopes : bool, default False
        Whether the picture of positions shades the room that each trip reserves.

    Raises
    ------
    InputError
        If the file cannot be written, its ending or the picture is unknown, or envelopes are to be
        drawn for cranes that stay.
    InvalidSchedule
        If the schedule fails the physical check.
    """
    refuse_bad_output(path)
    if picture is not None:
        one_of("picture", picture, PICTURES)
    if isinstance(schedule, Wave):
        paths = paths_by_aisle(path, [aisle.aisle for aisle in schedule.aisles])
        for own, own_path in zip(schedule.schedules, paths, strict=True):
            export(own, own_path, picture=picture, envelopes=envelopes)
        if len(paths) > 1 and Path(path).suffix.lower() in SITE_ENDINGS:
            export_site(schedule, path)
        return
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


def export_site(wave: Wave, path: FilePath) -> None:
    """Write the one report or dispatch list of all aisles, whose schedules have been checked."""
    match Path(path).suffix.lower():
        case ".csv":
            write_file(path, dispatch_csv(*wave.schedules))
        case ".xlsx":
            write_file(path, dispatch_xlsx(*wave.schedules))
        case _:
            reports = paths_by_aisle(path, [aisle.aisle for aisle in wave.aisles])
            write_file(path, site_report(wave, reports))
