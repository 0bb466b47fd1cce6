"""A schedule as a file, in the format that the name's ending asks for."""

from pathlib import Path

from tssp_pymoo.files.order_lists import dispatch_csv, dispatch_xlsx
from tssp_pymoo.files.outputs import PICTURES, Output, outputs_of, refuse_bad_output
from tssp_pymoo.files.writing import FilePath, write_file
from tssp_pymoo.model.checking.check import check_schedule
from tssp_pymoo.model.reporting.summary import schedules_of
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.values.checks import one_of
from tssp_pymoo.model.wave import Wave, as_wave
from tssp_pymoo.plotting.figures import figure_of, pictures_for
from tssp_pymoo.plotting.report import html_report
from tssp_pymoo.plotting.site_report import SiteReport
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
    plans, exporter = schedules_of(schedule), Exporter(picture=picture, envelopes=envelopes)
    for output in outputs_of(path, [own.instance.aisle for own in plans], plans):
        exporter.write(output)


class Exporter:
    """Writes the files of one plan. A wave's pages share the figures that they all show."""

    def __init__(self, *, picture: str | None, envelopes: bool) -> None:
        self._picture, self._envelopes = picture, envelopes
        self._sites, self._checked = dict[Path, SiteReport](), dict[int, Schedule | Wave]()

    def write(self, output: Output) -> None:
        path, plan, _ = output
        if id(plan) not in self._checked:
            check_schedule(plan)
            self._checked[id(plan)] = plan
        match path.suffix.lower()[1:], plan:
            case "csv", _:
                write_file(path, dispatch_csv(*schedules_of(plan)))
            case "xlsx", _:
                write_file(path, dispatch_xlsx(*schedules_of(plan)))
            case _, Wave():
                write_file(path, self._report_of(output).of_wave())
            case "json", Schedule() as schedule:
                schedule.save(path)
            case "html", Schedule() as schedule:
                report = self._report_of(output.site).of_aisle if output.site else html_report
                write_file(path, report(schedule, self._envelopes))
            case kind, Schedule() as schedule:
                pictures = [self._picture] if self._picture else pictures_for(schedule)
                figure = figure_of(schedule, pictures, envelopes=self._envelopes)
                write_file(path, rendered(figure, kind))

    def _report_of(self, site: Output) -> SiteReport:
        if site.path not in self._sites:
            self._sites[site.path] = SiteReport(as_wave(site.plan), site.path)
        return self._sites[site.path]
