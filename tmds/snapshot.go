package tmds

import "github.com/go-tmds/stm/internal/protocol/txn"

// Snapshot runs fn exactly once, on the state of all containers at the time of the
// call, and returns its error. fn may be slow and do I/O, and writers carry on
// meanwhile. A write through its Tx panics.
//
// While fn runs, the first write to each node that was there when it began saves a copy
// of that node. Snapshots share the copies, and free them when they end.
//
//go:noinline
func Snapshot(fn func(Tx) error) error { return txn.Snapshot(txn.Body(fn)) }

// SnapshotResult is [Snapshot] for a body that computes a value. With an error it returns the zero T.
func SnapshotResult[T any](fn func(Tx) (T, error)) (T, error) {
	var x, zero T
	err := txn.Snapshot(func(tx txn.Tx) (err error) {
		x, err = fn(Tx(tx))
		return err
	})
	if err != nil {
		return zero, err
	}
	return x, nil
}

// A Snap is a snapshot that lasts until it is closed: the state of all containers at one moment,
// which any goroutine can read later, such as to save it in the background.
//
// While it is open, the first write to each node that was there at that moment saves a copy of the
// node, as for [Snapshot]. So close it when done; [ReadStats] shows how many are open. One that is
// dropped unclosed is closed by the garbage collector.
type Snap txn.Snap

// OpenSnapshot returns the state of all containers now. Its cost does not depend on their size.
func OpenSnapshot() *Snap { return (*Snap)(txn.OpenSnapshot()) }

// View runs fn exactly once on s's state, as [Snapshot] would, and returns its error. It may be called
// any number of times, from any goroutines at once. A panic in fn leaves s open. After Close, View
// returns an error and does not run fn.
//
//go:noinline
func (s *Snap) View(fn func(Tx) error) error { return (*txn.Snap)(s).View(txn.Body(fn)) }

// Close frees what s has kept, as soon as the calls of View that are running have ended. It does not
// wait for them. Closing again does nothing.
func (s *Snap) Close() { (*txn.Snap)(s).Close() }

// Watch runs read exactly once, as [Snapshot] would, and returns a channel that is closed once
// anything that read saw has changed, even while read ran. Absent keys and empty ranges count.
// Like [Tx.Retry], it may fire for a change to a neighbour. Unlike Retry, it can be one case of a
// select, and it holds no writer back however much it reads.
//
// A watch that waits has no goroutine and keeps no old data. stop frees it, and leaves changed as it is.
// A watch that has fired needs no stop. Watch panics if read reads nothing, or writes.
//
// In a testing/synctest bubble, changed belongs to the bubble, and closing it from outside is fatal.
// So stop the watch before the bubble ends, if what it read lives on.
//
//go:noinline
func Watch(read func(Tx)) (changed <-chan struct{}, stop func()) { return txn.Watch(txn.Action(read)) }
