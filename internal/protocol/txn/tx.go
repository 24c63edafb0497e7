package txn

import "context"

// A Tx names one attempt of a general transaction. The zero Tx names none, and stands for a
// direct call.
type Tx struct {
	d  *desc
	id uint64
}

// Handle is Tx and the types defined from it.
//
// Functions that pass a body to a function that is generic in a Handle are go:noinline. Inlined
// into a third package, the call would lose its escape analysis, and every body would be allocated.
type Handle interface {
	~struct {
		d  *desc
		id uint64
	}
}

// Direct reports whether tx is the zero Tx.
func (tx Tx) Direct() bool { return tx.d == nil }

// InSnapshot reports whether tx, which may be zero, reads a snapshot.
func (tx Tx) InSnapshot() bool { return tx.d != nil && tx.live().kind >= reading }

// live returns the descriptor of an attempt that is still running. Its read races only in a
// program that is about to get the panic, which says more than the race detector would.
//
//go:norace
func (tx Tx) live() *desc {
	if tx.d == nil || tx.d.id != tx.id {
		panic(deadTx)
	}
	return tx.d
}

const deadTx = "tmds: a Tx, or a view from In(tx), is used outside the transaction that made it; " +
	"use them only until the body returns, and call the container directly elsewhere"

// Check panics unless tx is a running attempt.
func (tx Tx) Check() { tx.live() }

// CheckWrite panics unless tx is a running attempt that may write.
func (tx Tx) CheckWrite() { tx.writable() }

func (tx Tx) writable() *desc {
	d := tx.live()
	if d.kind >= reading {
		panic(readOnlyTx)
	}
	return d
}

const readOnlyTx = "tmds: write in a Snapshot, a View or the read of a Watch, which are read-only; " +
	"use Atomically or Irrevocably"

// Fail ends the innermost running part of tx, or else its body, as if that had returned err.
func (tx Tx) Fail(err error) {
	d := tx.live()
	if d.fate == undecided {
		d.failure = err
	}
	d.unwind(failed)
}

// Atomically runs body as a general transaction.
func Atomically(ctx context.Context, body func(Tx) error) error {
	return newDesc(optimistic, false).transact(ctx, body)
}

// Do is Atomically for a body that returns nothing. It panics with the error of a Fail.
func Do(body func(Tx)) { must(newDesc(optimistic, false).transact(nil, infallible(body).run)) }

// Snapshot runs body once, on the state at the time of the call.
func Snapshot(body func(Tx) error) error { return newDesc(reading, false).transact(nil, body) }

// Irrevocably runs body once, while other goroutines' writes wait.
func Irrevocably(body func(Tx) error) error { return newDesc(irrevocable, false).transact(nil, body) }

// Run is Do for an internal transaction.
func Run(body func(Tx)) { must(RunContext(nil, body)) }

// RunContext is Run that gives up when ctx ends. It returns the error of a Fail.
func RunContext(ctx context.Context, body func(Tx)) error {
	return newDesc(optimistic, true).transact(ctx, infallible(body).run)
}

// RunSnapshot is Snapshot for an internal transaction.
func RunSnapshot(body func(Tx)) { must(newDesc(reading, true).transact(nil, infallible(body).run)) }

// Build is Run for a body that touches only cells which no other goroutine can reach yet, and
// which no snapshot has seen. Its writes are made without a commit, so it waits for nobody.
func Build(body func(Tx)) { must(newDesc(building, true).transact(nil, infallible(body).run)) }

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// An infallible is a body that returns nothing. Its method value stays on the stack even when
// nothing is inlined, as in a debugger's build, where a function that returned a closure would
// make the body escape. The containers' memory safety depends on that: see mem.Hide.
type infallible func(Tx)

func (body infallible) run(tx Tx) error {
	body(tx)
	return nil
}
