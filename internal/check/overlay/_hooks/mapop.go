package mapop

import "github.com/go-tmds/stm/internal/protocol/txn"

// Leader reports whether anybody waits in line, and with a right to go first. It takes no step.
func (w *Takers) Leader() (present, owed bool) {
	if l := w.line.Unseen(); l != nil {
		return (*txn.Queue)(&l.Queue).Leader()
	}
	return false, false
}
