"""The fast path: the compiled mandate, solved on working sets by HiGHS and Clarabel."""
