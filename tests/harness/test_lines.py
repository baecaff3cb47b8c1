import operator
import os
import stat

from routerace.harness.workers.lines import open_line, serve_line


def test_a_line_answers_in_order_and_only_its_user_could_take_it():
    folders = {}

    def invite(address):
        folders[os.path.dirname(address)] = stat.S_IMODE(os.stat(os.path.dirname(address)).st_mode)
        return serve_line(address, operator.mul)

    with open_line(invite) as line:
        line.send((2, 3))
        line.send((b"x", 10**6))
        assert (line.recv(), len(line.recv())) == (6, 10**6)
    assert [(os.path.exists(folder), mode) for folder, mode in folders.items()] == [(False, 0o700)]


def test_there_is_no_line_to_one_who_cannot_reach_its_address(tmp_path):
    assert open_line(lambda address: serve_line(str(tmp_path / "elsewhere"), operator.mul)) is None
