package harness

// Clock returns the clock that the library is using, and why.
func Clock() (name, reason string) { return "unknown", "the library is not linked in" }

func libraryAborts() uint64 { return 0 }
