"""What a run tells of itself: logs, digests, the summary and the exit status."""
