"""The names that warehouse systems give to an order's fields and their values."""

import re
import unicodedata
from typing import TypeVar

from tssp_pymoo.model.orders import OrderType
from tssp_pymoo.model.rack import Side

_Key = TypeVar("_Key")

FIELDS = {
    "id": "id, order, order id, order no, order number, task, task id, task no, task number, job, "
    "job id, job no, job number, 任务号, 任务编号, 任务id, 订单号, 订单编号, 单号, 编号, 作业号, "
    "指令号, 任務號, 任務編號, 訂單號, 單號, 編號",
    "type": "type, order type, task type, job type, kind, direction, operation, operation type, "
    "movement, movement type, move type, action, in/out, 类型, 任务类型, 订单类型, 作业类型, "
    "操作类型, 业务类型, 出入库, 出入库类型, 方向, 類型, 任務類型, 作業類型, 出入庫",
    "column": "column, col, column no, column number, bay, bay no, bay number, x, "
    "列, 列号, 列数, 货位列, 列號",
    "layer": "layer, layer no, layer number, level, level no, level number, lvl, tier, y, "
    "层, 层号, 层数, 货位层, 層, 層號",
    "pallet": "pallet, pallet id, pallet no, pallet number, pallet code, wave, "
    " wave id, wave no, group, "
    "托盘, 托盘号, 托盘编号, 托盘码, 波次, 波次号, 托盤, 托盤號, 棧板, 棧板號",
    "aisle": "aisle, aisle id, aisle no, aisle number, aisle code, 巷道, 巷道号, 巷道编号, 巷道號",
    "location": "location, location code, location id, loc, slot, bin, bin location, storage bin, "
    "storage location, address, 货位, 货位号, 货位编码, 货位编号, 库位, 库位号, 库位编码, "
    "库位编号, 储位, 貨位, 庫位, 儲位",
    "source": "source, from, origin, source location, from location, source bin, from bin, src, "
    "起点, 源货位, 源库位, 起始位置, 起始货位, 源位置, 源地址, 起點",
    "destination": "destination, to, target, destination location, to location, target location, "
    "destination bin, to bin, dest, dst, 终点, 目标货位, 目标库位, 目标位置, 目的位置, 目的货位, "
    "目标地址, 終點",
    "row": "row, rack row, rack side, 排, 排号, 货位排, 排號",
    "to_column": "to column, to col, to bay, to x, target column, destination column, dest column, "
    "目标列, 目的列, 终点列, 目標列",
    "to_layer": "to layer, to level, to y, target layer, target level, destination layer, "
    "destination level, dest layer, dest level, 目标层, 目的层, 终点层, 目標層",
    "to_row": "to row, target row, destination row, dest row, 目标排, 目的排, 终点排, 目標排",
    "station": "station, station name, port, port name, io station, io point, io port, "
    "workstation, conveyor, 站台, 站台号, 站台编号, 站点, 出入口, 出入库口, 站臺, 站台號",
    "crane": "crane, stacker, stacker crane, srm, 堆垛机, 堆垛机号, 堆垛機",
    "release": "release, released, ready, earliest, earliest start, not before, "
    "释放时间, 就绪时间, 最早开始时间, 最早时间, 釋放時間",
    "due": "due, due by, deadline, cut off, latest finish, required by, "
    "截止时间, 截止日期, 交期, 到期时间, 要求完成时间, 最晚完成时间, 截止時間",
    "priority": "priority, prio, prty, pri, task priority, priority level, "
    "优先级, 任务优先级, 优先级别, 優先級",
    "after": "after, pre task, previous task, prev task, predecessor, predecessors, depends on, "
    "前置任务, 前置任务号, 前置任务编号, 前置任务id, 前序任务, 前置任務",
}
BEYOND_THE_PAPER = tuple(FIELDS)[tuple(FIELDS).index("row") :]
# These are taken only where no header has one of the names above.
_FALLBACKS = {
    "column": "from column, from col, from bay, source column, 起始列, 源列",
    "layer": "from layer, from level, source layer, source level, 起始层, 源层",
    "row": "from row, source row, 起始排, 源排",
    "pallet": "pick wave",
    "source": "from loc, source loc, from address, from slot, source slot",
    "destination": "to loc, target loc, dest loc, to address, to slot, target slot",
}
_FILLERS = {"id", "ids", "no", "nr", "num", "number", "code"}
_TIME_FILLERS = {"time", "date", "datetime", "at", "s", "sec", "seconds"}
# An unread header with one of these words may be a field whose loss would change the plan.
TELLING_WORDS = {
    "aisle": "aisle 巷道",
    "pallet": "pallet wave 托盘 托盤 波次",
    "station": "station port 站台",
    "release": "release",
    "due": "due deadline 截止",
    "priority": "priority prio prty 优先",
    "after": "predecessor pretask 前置",
}
TYPES: dict[OrderType, str] = {
    "storage": "storage, store, storing, s, in, inbound, input, put, putaway, receipt, receive, "
    "receiving, stock in, 入库, 入, 上架, 存, 存货, 存储, 入庫",
    "retrieval": "retrieval, retrieve, retrieving, r, out, outbound, output, pick, picking, issue, "
    "stock out, 出库, 出, 下架, 取, 取货, 拣货, 出庫",
    "move": "move, m, relocate, relocation, transfer, shuffle, 移库, 倒库, 移位, 移庫",
}
CRANES: dict[Side, str] = {"left": "left, l, 左, 左侧", "right": "right, r, 右, 右侧"}
_PLACEHOLDERS = {"-", "--", "null", "none", "nan", "nat", "n/a", "na", "\\n", "无"}
_TOTALS = r"(grand|sub)?totals?|sum|summe|gesamt|[合总小總][计計]"


def plain(text: str) -> str:
    """Without letter case, spaces and punctuation, so that `Task No.` is `task_no`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def words(header: str) -> list[str]:
    """`pickWave_ID` has pick, wave and id."""
    text = unicodedata.normalize("NFKC", header)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", text.casefold())


def _by_name(table: dict[_Key, str]) -> dict[str, _Key]:
    return {plain(name): key for key, names in table.items() for name in names.split(",")}


_FIELD_OF, _TYPE_OF, _CRANE_OF = _by_name(FIELDS), _by_name(TYPES), _by_name(CRANES)
_GUESS_OF = _FIELD_OF | _by_name(_FALLBACKS)


def field_named(header: str) -> str | None:
    """Also of a header in two languages, such as `列 (column)`."""
    whole = plain(header)
    parts = {_FIELD_OF.get(part) for part in re.findall(r"[ -~]+|[^ -~]+", whole)}
    return _FIELD_OF.get(whole) or (parts.pop() if len(parts) == 1 else None)


def field_guessed(header: str) -> str | None:
    """By a header's words, less such as `code`: `fromLocationCode` and `PRETASKID` are known."""
    name = plain(header)
    stems = [name, *(name.removesuffix(filler) for filler in sorted(_FILLERS))]
    stems.append("".join(word for word in words(header) if word not in _FILLERS))
    if field := next(filter(None, map(_GUESS_OF.get, stems)), None):
        return field
    stems = [name.removesuffix(filler) for filler in sorted(_TIME_FILLERS)]
    stems.append("".join(word for word in words(header) if word not in _TIME_FILLERS))
    return next((f for f in map(_GUESS_OF.get, stems) if f in ("release", "due")), None)


def may_be(header: str, field: str) -> bool:
    """A short word must stand alone, since `port` is also in `export`."""
    own, name = words(header), plain(header)
    return any(
        word in own or (word in name and (len(word) > 4 or not word.isascii()))
        for word in TELLING_WORDS[field].split()
    )


def type_named(word: str) -> OrderType | None:
    return _TYPE_OF.get(plain(word))


def crane_named(word: str) -> Side | None:
    return _CRANE_OF.get(plain(word))


def is_placeholder(cell: str) -> bool:
    """Whether it is how some system writes an empty cell."""
    return cell.casefold() in _PLACEHOLDERS


def labels_a_total(cell: str) -> bool:
    return bool(re.fullmatch(_TOTALS, plain(cell)))


def has_chinese_names(text: str) -> bool:
    found = set(re.findall(r"[\u4e00-\u9fff]+", text[:20_000]))
    return any(word in _FIELD_OF or word in _TYPE_OF for word in found)
