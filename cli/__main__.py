import sys

from .main import script

sys.exit(script())
