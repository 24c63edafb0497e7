package core

import "sync/atomic"

// A mode is what every writer must know once it holds its locks. It is
// immutable, and nil when there is nothing to know.
type mode struct {
	token  *claim   // the claim that holds writers back
	epochs []*epoch // the live snapshots, oldest first
}

// currentMode has its cache line to itself: all writers read it, and it
// changes only under contention or for a snapshot.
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
		if change(next); next.token == nil && len(next.epochs) == 0 {
			next = nil
		}
		if currentMode.CompareAndSwap(old, next) {
			return
		}
	}
}

func (m *mode) holder() *claim {
	if m == nil {
		return nil
	}
	return m.token
}

// newest returns the snapshot that writers save pre-images for, or nil.
func (m *mode) newest() *epoch {
	if m == nil || len(m.epochs) == 0 {
		return nil
	}
	return m.epochs[len(m.epochs)-1]
}

func (m *mode) newestEpoch() uint64 {
	if e := m.newest(); e != nil {
		return e.id
	}
	return 0
}
