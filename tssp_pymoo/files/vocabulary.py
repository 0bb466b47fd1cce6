"""The names that warehouse systems give to an order's fields and types."""

import re
import unicodedata

from tssp_pymoo.model.orders import OrderType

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
}
# An unknown header with one of these in it may be a field whose loss would change the plan.
TELLING_WORDS = {"aisle": ("aisle", "巷道"), "pallet": ("pallet", "托盘", "托盤")}
TYPES: dict[OrderType, str] = {
    "storage": "storage, store, storing, s, in, inbound, input, put, putaway, receipt, receive, "
    "receiving, stock in, 入库, 入, 上架, 存, 存货, 存储, 入庫",
    "retrieval": "retrieval, retrieve, retrieving, r, out, outbound, output, pick, picking, issue, "
    "stock out, 出库, 出, 下架, 取, 取货, 拣货, 出庫",
}


def plain(text: str) -> str:
    """Without letter case, spaces and punctuation, so that `Task No.` is `task_no`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


_FIELD_OF = {plain(name): field for field, names in FIELDS.items() for name in names.split(",")}
_TYPE_OF = {plain(name): kind for kind, names in TYPES.items() for name in names.split(",")}


def field_named(header: str) -> str | None:
    """Also of a header in two languages, such as `列 (column)`."""
    whole = plain(header)
    parts = {_FIELD_OF.get(part) for part in re.findall(r"[ -~]+|[^ -~]+", whole)}
    return _FIELD_OF.get(whole) or (parts.pop() if len(parts) == 1 else None)


def type_named(word: str) -> OrderType | None:
    return _TYPE_OF.get(plain(word))


def has_chinese_names(text: str) -> bool:
    words = set(re.findall(r"[\u4e00-\u9fff]+", text[:20_000]))
    return any(word in _FIELD_OF or word in _TYPE_OF for word in words)
