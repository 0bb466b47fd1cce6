"""Cranes that take single commands, and lose no time."""

from tssp_pymoo import Dispatcher, Order, Rack

RACK = Rack(dwell="stay", safety_gap=4, stations={"in": (10, 1), "out": (20, 1)})


def given(*orders, rack=RACK, **options):
    dispatcher = Dispatcher(rack, commands=True, **options)
    dispatcher.add(orders, 0)
    return dispatcher


def do(dispatcher, crane, result="done", at=0):
    """The crane's next command, carried out."""
    if command := dispatcher.next_command(crane, at):
        dispatcher.report(command, result, at)
        return command.kind, command.order, command.column


def handlings(dispatcher, at=0):
    """All picks and drops, until no crane gets another command."""
    made = []
    while any(more := [do(dispatcher, crane, at=at) for crane in dispatcher.cranes]):
        made += (own for own in more if own and own[0] != "drive")
    return made


def why(dispatcher, name):
    return dispatcher.status(name).state, dispatcher.status(name).why


def store(name, column, layer=1, **fields):
    return Order(name, "storage", column, layer, **fields)


def finished(dispatcher, at=0):
    """The ids of the orders that get done, in sequence."""
    return [name for kind, name, _ in handlings(dispatcher, at) if kind == "drop"]


def codes(dispatcher):
    return {status.id: status.code for status in dispatcher.queue}
