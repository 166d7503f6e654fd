"""The kernel believes names and attributes during a copy. What follows at once must still show."""

import errno
import os

from tests.support import demo
from tests.support.case import DemoCase


class AfterACopy(DemoCase):
    def copy(self):
        self.mnt.names("5000")
        for name in self.mnt.names("5000/5003"):
            self.mnt.read(f"5000/5003/{name}")

    def test_an_open_record_shows_a_change_through_a_view(self):
        self.copy()
        with self.mnt.open("5000/5004/001") as fd:
            self.assertEqual(os.pread(fd, 100, 0), demo.VARIABLE[0])
            self.assertEqual(os.fstat(fd).st_size, len(demo.VARIABLE[0]))
            self.mnt.write("5000/5004/001.hex", b"Longer than before".hex().encode())
            self.assertEqual(os.fstat(fd).st_size, len(b"Longer than before"))
            self.assertEqual(os.pread(fd, 100, 0), b"Longer than before")

    def test_an_open_file_is_refused_after_a_lock(self):
        self.mnt = self.mount("demo", f"secret=pin:{self.local_file(demo.PIN.encode())}")
        with self.mnt.open("5000/5006") as fd:
            self.copy()
            self.assertEqual(os.pread(fd, 100, 0), demo.SECRET)
            self.mnt.lock()
            with self.fails_with(errno.EACCES):
                os.pread(fd, 100, 0)

    def test_a_backup_is_not_taken_for_the_file(self):
        with self.sends(self.mnt):
            self.copy()
            os.rename(self.mnt / "5000/5003/003", self.mnt / "5000/5003/003~")
            self.mnt.write("5000/5003/003~", b"only the backup")
        self.assertEqual(self.mnt.read("5000/5003/003"), demo.FIXED[2])
