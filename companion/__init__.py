"""The companion computer: perception, tracking, planning and the radiation verdict.

Start reading at `flight/service.py`.
"""

from companion import moved

moved.install()
