import io
import sys

from roamgym.envs.jit.notice import Notice


class Terminal(io.StringIO):
    def isatty(self):
        return True


def compile_twice(notice):
    for topic in ("pause", "kernel", "kernel", "pause", "kernel", "pause"):
        notice.tell(topic)


def test_a_log_gets_one_line_however_many_workers_compile(capsys, monkeypatch):
    monkeypatch.setattr(sys, "__stderr__", log := io.StringIO())
    parent = Notice()
    for worker in (Notice(), Notice()):
        worker.relay = parent.tell
        compile_twice(worker)
    assert capsys.readouterr().err == "roamgym: compiling kernels; later runs start at once.\n"
    assert not log.getvalue()


def test_a_terminal_shows_a_count_and_is_left_clean(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "__stderr__", terminal := Terminal())
    compile_twice(Notice())
    assert "compiling kernel 3" in terminal.getvalue()
    assert terminal.getvalue().endswith("\x1b[K")
