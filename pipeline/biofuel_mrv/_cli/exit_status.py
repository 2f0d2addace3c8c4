"""The exit statuses of the command. argparse itself exits with 2 on wrong usage."""

DONE = 0
FAILED = 1
DONE_WITH_ERRORS = 3

EXIT_STATUS_HELP = """exit status:
  0  done
  1  failed; nothing was published
  2  wrong usage
  3  done, but there are error findings, or the reports could not be written"""
