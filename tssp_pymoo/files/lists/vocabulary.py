"""The names that warehouse systems give to an order's fields and their values."""

import re
import unicodedata
from typing import TypeVar

from tssp_pymoo.model.orders import ORDER_FIELDS, OrderType
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.values.text import plain_name

_Key = TypeVar("_Key")

FIELDS = {
    "id": "id, order, order id, order no, order number, task, task id, task no, task number, job, "
    "warehouse task, "
    "job id, job no, job number, 任务号, 任务编号, 任务id, 订单号, 订单编号, 单号, 编号, 作业号, "
    "指令号, 任務號, 任務編號, 訂單號, 單號, 編號",
    "type": "type, order type, task type, job type, kind, direction, operation, operation type, "
    "movement, movement type, move type, action, in/out, 类型, 任务类型, 订单类型, "
    "作业类型, 操作类型, 业务类型, 出入库, 出入库类型, 方向, 類型, 任務類型, 作業類型, 出入庫",
    "column": "column, col, column no, column number, bay, bay no, bay number, x, "
    "列, 列号, 列数, 货位列, 列號",
    "layer": "layer, layer no, layer number, level, level no, level number, lvl, tier, y, "
    "层, 层号, 层数, 货位层, 層, 層號",
    "pallet": "pallet, pallet id, pallet no, pallet number, pallet code, wave, "
    " wave id, wave no, group, "
    "托盘, 托盘号, 托盘编号, 托盘码, 波次, 波次号, 托盤, 托盤號, 棧板, 棧板號",
    "aisle": "aisle, aisle id, aisle no, aisle number, aisle code, roadway, roadway id, "
    "roadway no, roadway number, roadway code, tunnel, laneway, "
    "tunnel no, tunnel code, alley, alley no, 巷道, "
    "巷道号, 巷道编号, 巷道编码, 巷道代码, 巷道id, 所属巷道, 巷道號",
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
    "depth": "deep, 深, 深浅, 深浅位, "
    "depth, lane depth, slot depth, from depth, source depth, start depth, "
    "深度, 深位, 进深, 货位深度, 起始深度, 起始深位",
    "to_depth": "to depth, target depth, destination depth, dest depth, end depth, new depth, "
    "目标深度, 目标深位, 目的深度",
    "from_station": "from station, source station, start station, from port, source port, "
    "in station, inbound station, 起始站台, 源站台, 起点站台, 入库站台, 入库口",
    "to_station": "to station, target station, destination station, dest station, end station, "
    "to port, target port, out station, outbound station, 目标站台, 目的站台, 终点站台, 出库站台, "
    "出库口",
    "load": "load id, load no, load code",
    "status": "status, state, sts, task status, task state, task sts, job status, job state, "
    "order status, order state, work status, wrk sts, mission status, command status, cmd status, "
    "状态, 任务状态, 作业状态, 执行状态, 单据状态, 指令状态, 工作状态, 狀態, 任務狀態",
    "deleted": "is cancel, is void, delete time, deleted time, 是否作废, 作废标志, 删除时间, "
    "deleted, is deleted, is delete, is del, del flag, delete flag, deleted flag, "
    "delete mark, deleted at, cancelled, canceled, is cancelled, is canceled, is finished, "
    "is completed, is done, 删除, 已删除, 是否删除, 删除标记, 删除标志, 删除标识, 逻辑删除, "
    "是否取消, 是否完成, 刪除標記",
}
BEYOND_THE_PAPER = tuple(FIELDS)[tuple(FIELDS).index("row") : tuple(FIELDS).index("status")]
PLAIN_FIELDS = tuple(name for name in ORDER_FIELDS if name not in FIELDS)
"""An order's fields that are not named above. Each is known by its name, and read by its type."""
FIELDS |= {name: name for name in PLAIN_FIELDS}
BEYOND_THE_PAPER += PLAIN_FIELDS
# These are taken only where no header has one of the names above.
_FALLBACKS = {
    "column": "src col, src column, take column, take col, "
    "from column, from col, from bay, source column, source col, start column, "
    "start col, start bay, start x, from x, 起始列, 源列, 起点列, 开始列",
    "layer": "src layer, src level, floor, from floor, take floor, take layer, take level, "
    "from layer, from level, source layer, source level, start layer, start level, "
    "start y, from y, 起始层, 源层, 起点层, 开始层",
    "row": "src row, take row, from row, source row, start row, 起始排, 源排, 起点排, 开始排",
    "to_column": "dst col, dst column, put column, put col, dest col, target col, "
    "end column, end col, end bay, end x, new column, new col, 结束列, 终止列, 新列",
    "to_layer": "dst layer, dst level, to floor, put floor, put layer, put level, "
    "end layer, end level, end y, new layer, new level, 结束层, 终止层, 新层",
    "to_row": "dst row, put row, end row, new row, 结束排, 终止排, 新排",
    "pallet": "pick wave",
    "source": "source storage bin, "
    "from loc, source loc, src loc, from address, from slot, source slot, old loc, "
    "old location, old bin, start loc, start location, start position, from position, "
    "原货位, 原库位, 移出货位, 移出库位, 起始库位, 起始地址, 来源货位, 来源库位",
    "destination": "destination storage bin, dest storage bin, "
    "to loc, target loc, dest loc, to address, to slot, target slot, new loc, "
    "new location, new bin, new slot, end loc, end location, end position, to position, "
    "新货位, 新库位, 移入货位, 移入库位, 目的库位, 目的地址, 终点位置, 终点货位",
    "load": "container, load unit, unit load, handling unit, hu, lpn, license plate, sscc, tote, "
    "tray, carrier unit, 容器, 容器号, 容器编号, 容器编码, 容器条码, 载具, 载具号, 载具编号, 料箱, "
    "料箱号, 箱号",
}
_FILLERS = {"id", "ids", "no", "nr", "num", "number", "code", "号", "编号", "编码"}
_TIME_FILLERS = {"time", "date", "datetime", "at", "s", "sec", "seconds"}
# An unread header with one of these words may be a field whose loss would change the plan.
TELLING_WORDS = {
    "aisle": "aisle roadway 巷道",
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
STATUSES = {
    "done": "done, complete, completed, finish, finished, closed, executed, success, succeeded, "
    "successful, fulfilled, 完成, 已完成, 完毕, 结束, 已结束, 关闭, 已关闭, 已执行, 成功, 已完结",
    "cancelled": "cancel, cancelled, canceled, aborted, void, voided, deleted, revoked, withdrawn, "
    "取消, 已取消, 作废, 已作废, 删除, 已删除, 撤销, 已撤销, 终止, 已终止",
    "started": "started, in progress, in process, under way, running, executing, processing, "
    "working, 执行中, 正在执行, 进行中, 处理中, 作业中, 运行中, 已开始",
    "open": "open, new, created, pending, waiting, wait, queued, ready, released, to do, planned, "
    "scheduled, assigned, allocated, not started, unfinished, incomplete, not done, not completed, "
    "init, initial, ok, active, normal, 新建, 已创建, 创建, 初始, 等待, 等待中, 待执行, 未执行, "
    "待处理, 未处理, 未完成, 未开始, 待下发, 未下发, 已分配, 排队, 排队中, 就绪, 正常",
}
DEPTHS = {
    1: "front, f, near, shallow, 浅, 浅位, 浅货位, 浅库位, 近, 近端",
    2: "back, b, rear, deep, far, 深, 深位, 深货位, 深库位, 远, 远端",
}
_HOW_ENDED = r"^(task|job|order|forced?|manual(ly)?|auto|任务|作业|执行|[出入移]库|"
_HOW_ENDED += r"强制|手[动工]|人工|自动)+"
_MACHINES = r"(lane|machine|device|equipment|crane|stacker|srm|sc|crn|设备|堆垛机|機台|机台)"
_PLACEHOLDERS = {"-", "--", "null", "none", "nan", "nat", "n/a", "na", "\\n", "无"}
_STATUS_HEADERS = r"(w[cm]s|task|job|work|wrk|order|cmd|exec)+(status|state?|sts)(cd|code|id)?"
_NO_SLOT = r"0*|tb[ad]|unassigned|unallocated|pending|[待未]分配|待定"
_TOTALS = r"(grand|sub)?totals?|sum|summe|gesamt|[合总小總][计計]"


def plain(text: str) -> str:
    """Text without letter case, spaces and punctuation, so that `Task No.` is `task_no`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def words(header: str) -> list[str]:
    """A header's words. `pickWave_ID` has pick, wave and id."""
    text = unicodedata.normalize("NFKC", header)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", text.casefold())


def _by_name(table: dict[_Key, str]) -> dict[str, _Key]:
    return {plain(name): key for key, names in table.items() for name in names.split(",")}


_FIELD_OF, _TYPE_OF, _CRANE_OF = _by_name(FIELDS), _by_name(TYPES), _by_name(CRANES)
_STATUS_OF, _DEPTH_OF = _by_name(STATUSES), _by_name(DEPTHS)
_GUESS_OF = _FIELD_OF | _by_name(_FALLBACKS)


def field_named(header: str) -> str | None:
    """The field that a header names, even in two languages, such as `列 (column)`."""
    whole = plain(header)
    parts = {_FIELD_OF.get(part) for part in re.findall(r"[ -~]+|[^ -~]+", whole)}
    return _FIELD_OF.get(whole) or (parts.pop() if len(parts) == 1 else None)


def field_guessed(header: str) -> str | None:
    """The field that a header's words suggest, less fillers such as `code`.

    So `fromLocationCode` and `PRETASKID` are known.
    """
    name = plain(header)
    if re.fullmatch(_STATUS_HEADERS, name):
        return "status"
    stems = [name, *(name.removesuffix(filler) for filler in sorted(_FILLERS))]
    stems.append("".join(word for word in words(header) if word not in _FILLERS))
    if field := next(filter(None, map(_GUESS_OF.get, stems)), None):
        return field
    stems = [name.removesuffix(filler) for filler in sorted(_TIME_FILLERS)]
    stems.append("".join(word for word in words(header) if word not in _TIME_FILLERS))
    return next((f for f in map(_GUESS_OF.get, stems) if f in ("release", "due")), None)


def may_be(header: str, field: str) -> bool:
    """Whether a header has a word that hints at this field.

    A short word must stand alone, since `port` is also in `export`.
    """
    own, name = words(header), plain(header)
    return any(
        word in own or (word in name and (len(word) > 4 or not word.isascii()))
        for word in TELLING_WORDS[field].split()
    )


def type_named(word: str) -> OrderType | None:
    return _TYPE_OF.get(plain(word))


def status_named(cell: str) -> str | None:
    """The key of `STATUSES` that a cell names.

    `3 - Completed` and `强制完成` are done, and `partly done` is not.
    """
    word = re.sub(r"\d", "", plain(cell))
    parts = re.findall(r"[ -~]+|[^ -~]+", word)  # it may be in two languages
    found = {_STATUS_OF.get(part) or _STATUS_OF.get(re.sub(_HOW_ENDED, "", part)) for part in parts}
    return found.pop() if len(found) == 1 else None


def names_a_count(word: str) -> bool:
    return bool(
        re.fullmatch(
            r"(stock|cycle|inventory)?(count|counting|check|take)|盘点|盤點|盘库", plain(word)
        )
    )


def says_from(header: str) -> bool:
    return bool(re.match("from|source|src|start|take|起|源|开始", plain(header)))


def depth_named(word: str) -> int | None:
    return _DEPTH_OF.get(plain(word))


def names_a_machine(header: str) -> bool:
    return bool(
        re.fullmatch(
            f"{_MACHINES}+(id|no|nr|num|number|code|name|号|编号|编码|名称)?", plain(header)
        )
    )


def code_of(word: str) -> str:
    """A code as it is compared. `01`, `1` and `1.0` are one code, but `-1` is another."""
    return plain_name(word) if re.fullmatch(r"[+-]?[\d.,]+", word) else plain(word) or word


def crane_named(word: str) -> Side | None:
    return _CRANE_OF.get(plain(word))


def is_placeholder(cell: str) -> bool:
    """Whether it is how some system writes an empty cell."""
    return cell.casefold() in _PLACEHOLDERS


def names_no_slot(cell: str) -> bool:
    """Whether it is what stands there until a slot is chosen."""
    return is_placeholder(cell) or bool(re.fullmatch(_NO_SLOT, plain(cell)))


def labels_a_total(cell: str) -> bool:
    return bool(re.fullmatch(_TOTALS, plain(cell)))


def has_chinese_names(text: str) -> bool:
    found = set(re.findall(r"[\u4e00-\u9fff]+", text[:20_000]))
    return any(word in _FIELD_OF or word in _TYPE_OF for word in found)
