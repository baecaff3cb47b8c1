"""Moments as people read them. With `clock`, they are minutes since midnight of the first day."""

from routerace.instances.routing.model import RoutingInstance


def clock_time(instance: RoutingInstance, time: float) -> str:
    """For a plan. On a clock, half past one on the next day is `01:30+1`."""
    return _on_the_clock(round(time) * 60) if instance.clock else f"{round(time, 3):.12g}"


def exact_time(instance: RoutingInstance, time: float | None) -> str:
    """For a message, which must tell a time from a limit that it just misses."""
    assert time is not None
    if not instance.clock or abs(time) == float("inf"):
        return f"{time:.10g}"
    return _on_the_clock(round(time * 60))


def _on_the_clock(seconds: int) -> str:
    days, seconds = divmod(seconds, 24 * 3600)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    if seconds % 60:
        text += f":{seconds % 60:02}"
    return f"{text}{days:+}" if days else text
