package ablation

import (
	"fmt"
	"sync/atomic"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/yardstick"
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

// A teller is one goroutine's access to the accounts. Each call is one transaction.
type teller interface {
	deposit(a, b int)
	audit() (total int64)
}

// A ledger is the accounts in the library's variables. It is everyone's teller.
type ledger struct {
	accounts []tmds.Var[int64]
	audited  tmds.Var[int64]
}

func (l *ledger) deposit(i, j int) {
	a, b := &l.accounts[i], &l.accounts[j]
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

// A wordTeller serves accounts in a yardstick's memory. The audited total follows them.
type wordTeller struct {
	tx       yardstick.Tx
	accounts yardstick.Addr
	aborts   uint64
	_        [128]byte // keeps the next teller off the line of aborts
}

func (t *wordTeller) deposit(i, j int) {
	a, b := yardstick.Addr(i), yardstick.Addr(j)
	t.aborts += uint64(yardstick.Update(t.tx, func() {
		t.tx.Store(a, t.tx.Load(a)+1)
		t.tx.Store(b, t.tx.Load(b)+1)
	}))
}

func (t *wordTeller) audit() int64 {
	var sum uint64
	t.aborts += uint64(yardstick.Update(t.tx, func() {
		sum = 0
		for a := range t.accounts {
			sum += t.tx.Load(a)
		}
		t.tx.Store(t.accounts, sum)
	}))
	return int64(sum)
}

// onLibrary returns the bank on tmds.
func (b bank) onLibrary(name string) harness.Subject {
	return harness.Subject{Name: name, New: func(uint64) harness.Instance {
		l := &ledger{accounts: make([]tmds.Var[int64], b.accounts)}
		l.audit() // which uses every variable in a transaction
		return b.instance(func(int) teller { return l })
	}}
}

// on returns the bank on a classic STM.
func (b bank) on(alg yardstick.Algorithm) harness.Subject {
	return harness.Subject{Name: alg.Name, New: func(uint64) harness.Instance {
		stm := alg.New(make(yardstick.Memory, b.accounts+1))
		tellers := &perWorker[*wordTeller]{
			build:    func() *wordTeller { return &wordTeller{tx: stm.NewTx(), accounts: yardstick.Addr(b.accounts)} },
			abortsOf: func(t *wordTeller) uint64 { return t.aborts },
		}
		in := b.instance(func(worker int) teller { return tellers.get(worker) })
		in.Aborts = tellers.aborts
		return in
	}}
}

func (b bank) instance(tellerOf func(worker int) teller) harness.Instance {
	var deposits, torn atomic.Int64
	in := harness.Instance{
		Loop: func(w *harness.Worker) {
			var n int64
			t := tellerOf(w.ID)
			for w.Next() {
				if w.IntN(100) >= b.longPercent {
					t.deposit(w.IntN(b.accounts), w.IntN(b.accounts))
					n++
				} else if t.audit()%2 != 0 {
					torn.Add(1)
				}
			}
			deposits.Add(n)
		},
		Check: func() error {
			if n := torn.Load(); n != 0 {
				return fmt.Errorf("%d audits saw half a deposit", n)
			}
			if got, want := tellerOf(0).audit(), 2*deposits.Load(); got != want {
				return fmt.Errorf("the accounts hold %d, but %d was deposited", got, want)
			}
			return nil
		},
	}
	if b.background {
		in.Background = func(w *harness.Worker) {
			var n int64
			t := tellerOf(w.ID)
			for ; !w.Stopped(); n++ {
				t.deposit(w.IntN(b.accounts), w.IntN(b.accounts))
			}
			deposits.Add(n)
		}
	}
	return in
}
