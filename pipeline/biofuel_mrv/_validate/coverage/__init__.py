"""Coverage: which records each plant owes, and which it has sent.

`account.py` has the one account of that. The errors for missing rows (`gaps.py`), the months that
wait (`waiting.py`), the review's gaps and the relation `owed` (`summary.py`) all come from it.
"""
