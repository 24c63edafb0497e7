package core

import "context"

// A Tx names one attempt of a general transaction. The zero Tx names none:
// reads through it are direct.
type Tx struct {
	d   *desc
	seq uint64
}

// Handle is Tx and the public types defined from it. Taking bodies of any of
// them spares each transaction a wrapping closure.
//
// Public functions that pass a body to such a generic function are go:noinline.
// Inlined into a third package, the call would lose its escape analysis, and every
// body would be allocated.
type Handle interface {
	~struct {
		d   *desc
		seq uint64
	}
}

// live returns the descriptor of an attempt that is still running.
func (tx Tx) live() *desc {
	if tx.d == nil || tx.d.seq.Load() != tx.seq {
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
	if d.kind == snapshot {
		panic("tmds: write in a Snapshot, which is read-only; use Atomically or Irrevocably")
	}
	return d
}

// Atomically runs body as a general transaction.
func Atomically[X Handle](ctx context.Context, body func(X) error) error {
	return run(ctx, newDesc(optimistic, false), body)
}

// Run runs body as a general transaction that stands in for a direct call.
func Run[X Handle](body func(X)) { _ = RunContext(context.Background(), body) }

// RunContext is Run that gives up when ctx ends.
func RunContext[X Handle](ctx context.Context, body func(X)) error {
	return run(ctx, newDesc(optimistic, true), infallible(body))
}

// RunSnapshot runs body as a snapshot that stands in for a direct call.
func RunSnapshot[X Handle](body func(X)) {
	_ = run(context.Background(), newDesc(snapshot, true), infallible(body))
}

// reserve has token, which the caller holds, guard the cells that reads opens.
func reserve[X Handle](token *claim, reads func(X)) {
	d := newDesc(optimistic, true)
	d.contention = contention{score: 1, token: token, borrowed: true}
	_ = run(context.Background(), d, infallible(reads))
}

func infallible[X Handle](body func(X)) func(X) error {
	return func(tx X) error {
		body(tx)
		return nil
	}
}

// Snapshot runs body once, on the state at the time of the call.
func Snapshot[X Handle](body func(X) error) error {
	return run(context.Background(), newDesc(snapshot, false), body)
}

// Irrevocably runs body once, while other goroutines' writes wait.
func Irrevocably[X Handle](body func(X) error) error {
	return run(context.Background(), newDesc(irrevocable, false), body)
}
