package ablation

import (
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/tmds"
)

// A bank is a workload built to conflict. A short transaction adds to two random
// accounts. A long one reads them all and records the total, so that any short one
// which commits meanwhile, on an account already read, aborts it.
type bank struct {
	accounts    int
	longPercent int  // of the transactions that are counted
	background  bool // one more goroutine runs short ones, which are not
}

type ledger struct {
	accounts []tmds.Var[int64]
	audited  tmds.Var[int64]
}

func (l *ledger) deposit(w *harness.Worker) {
	a, b := &l.accounts[w.IntN(len(l.accounts))], &l.accounts[w.IntN(len(l.accounts))]
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		a.In(tx).Store(a.In(tx).Load() + 1)
		b.In(tx).Store(b.In(tx).Load() + 1)
		return nil
	})
}

func (l *ledger) audit() (total int64) {
	_ = tmds.Atomically(func(tx tmds.Tx) error {
		var sum int64
		for i := range l.accounts {
			sum += l.accounts[i].In(tx).Load()
		}
		l.audited.In(tx).Store(sum)
		total = sum
		return nil
	})
	return total
}

func (b bank) instance(uint64) harness.Instance {
	l := &ledger{accounts: make([]tmds.Var[int64], b.accounts)}
	var deposits, torn atomic.Int64
	in := harness.Instance{
		Loop: func(w *harness.Worker) {
			var n int64
			for w.Next() {
				if w.IntN(100) >= b.longPercent {
					l.deposit(w)
					n++
				} else if l.audit()%2 != 0 {
					torn.Add(1)
				}
			}
			deposits.Add(n)
		},
		Check: func() error {
			if n := torn.Load(); n != 0 {
				return fmt.Errorf("%d audits saw half a deposit", n)
			}
			if got, want := l.audit(), 2*deposits.Load(); got != want {
				return fmt.Errorf("the accounts hold %d, but %d was deposited", got, want)
			}
			return nil
		},
	}
	if b.background {
		in.Background = func(w *harness.Worker) {
			var n int64
			for ; !w.Stopped(); n++ {
				l.deposit(w)
			}
			deposits.Add(n)
		}
	}
	return in
}
