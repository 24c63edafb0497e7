package core

import "sync/atomic"

// A mode is what every writer must know once it holds its locks. It is
// immutable, and nil when there is nothing to know.
type mode struct {
	reign  *reign // the Irrevocably that holds writers back
	newest *epoch // the snapshot that writers save pre-images for

	insisting int // attempts that want every write dated
}

// currentMode has its cache line to itself: all writers read it, and it
// changes only for an Irrevocably, a snapshot or an attempt that insists.
var currentMode struct {
	_ [64]byte
	atomic.Pointer[mode]
	_ [64]byte
}

// changeMode applies change to a copy of the mode and publishes the result. It
// may call change more than once.
func changeMode(change func(*mode)) {
	for {
		old, next := currentMode.Load(), new(mode)
		if old != nil {
			*next = *old
		}
		if change(next); *next == (mode{}) {
			next = nil
		}
		if currentMode.CompareAndSwap(old, next) {
			return
		}
	}
}

func (m *mode) reigning() *reign {
	if m == nil {
		return nil
	}
	return m.reign
}

func (m *mode) newestEpoch() *epoch {
	if m == nil {
		return nil
	}
	return m.newest
}
