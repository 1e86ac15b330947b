import sys

from lengthwise.cli import console

if __name__ == "__main__":
    sys.exit(console())
