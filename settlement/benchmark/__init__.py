"""The benchmark: each stage of a made-up market, timed beside its baseline. See docs/performance.md."""
