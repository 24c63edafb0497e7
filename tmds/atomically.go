package tmds

import (
	"context"

	"github.com/go-tmds/stm/internal/protocol/txn"
)

// Atomically runs fn as one transaction, on the caller's goroutine. If fn returns
// nil, all its writes take effect at once. If it returns an error, none does, and
// the error is returned unchanged. A panic or runtime.Goexit also undoes every
// write, and goes on.
//
// fn may run again when another goroutine changes what it read, or a neighbour in the
// same node. It does not starve, provided it does not itself wait for another writer. A
// transaction has no size limit but memory.
//
// Called inside another transaction, Atomically starts an independent one. To
// compose, pass the Tx along, or use [Tx.Nested].
//
//go:noinline
func Atomically(fn func(Tx) error) error { return txn.Atomically(nil, txn.Body(fn)) }

// Do is [Atomically] for a body that cannot fail. If a container ends the body with an
// error, as a closed deque does, Do panics with that error.
//
//go:noinline
func Do(fn func(Tx)) { txn.Do(txn.Action(fn)) }

// Result is [Atomically] for a body that computes a value. It returns what the attempt
// that committed returned, or else the zero T and an error. Prefer it to assigning a
// captured variable, which can keep a value from an attempt that was undone.
func Result[T any](fn func(Tx) (T, error)) (T, error) { return result(nil, fn) }

// ResultContext is [Result] that gives up when ctx ends, as [AtomicallyContext] does.
func ResultContext[T any](ctx context.Context, fn func(Tx) (T, error)) (T, error) {
	return result(checkContext(ctx), fn)
}

func result[T any](ctx context.Context, fn func(Tx) (T, error)) (T, error) {
	var x, zero T
	err := txn.Atomically(ctx, func(tx txn.Tx) (err error) {
		x, err = fn(Tx(tx))
		return err
	})
	if err != nil {
		return zero, err
	}
	return x, nil
}

// AtomicallyContext is [Atomically] that gives up when ctx ends. It checks ctx
// before each attempt, before the commit, in every wait, and every few times that fn uses its
// Tx. If it returns ctx.Err(), nothing was written.
//
//go:noinline
func AtomicallyContext(ctx context.Context, fn func(Tx) error) error {
	return txn.Atomically(checkContext(ctx), txn.Body(fn))
}

// Irrevocably is [Atomically] with a body that runs exactly once, and so may do
// I/O. An error or panic still undoes its writes.
//
// Until it ends, every write of every other goroutine, to any container, waits; each of
// those gets a turn to commit before the next Irrevocably starts.
// Readers carry on. So keep fn short, and never let it wait for another
// goroutine's write. A direct write in fn to something that fn has read through
// its Tx panics.
//
// Calling Irrevocably inside a transaction is a mistake, and panics where it would hang.
//
//go:noinline
func Irrevocably(fn func(Tx) error) error { return txn.Irrevocably(txn.Body(fn)) }

// Quiesce waits until the attempts, snapshots and irrevocable bodies that are
// running when it is called have ended, and each [Snap] that is open has been closed, or
// until ctx ends.
//
// It is the privatization barrier. After a transaction has unlinked an object,
// bodies that found the object earlier may still be reading it; after Quiesce they
// are not, and the caller may change it without synchronization.
//
// It does not wait for goroutines asleep in Retry, later attempts, hooks, or direct
// calls and their callbacks. It panics if called inside a transaction.
func Quiesce(ctx context.Context) error { return txn.Quiesce(checkContext(ctx)) }

func checkContext(ctx context.Context) context.Context {
	if ctx == nil {
		panic("tmds: nil Context; pass context.Background()")
	}
	return ctx
}
