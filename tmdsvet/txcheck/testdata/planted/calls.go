package planted

import (
	"context"

	"github.com/go-tmds/stm/tmds"
)

// One call of two lacks In(tx).
func (s *Shop) sell(item string) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		n, _ := s.stock.Load(item) // want `runs outside the transaction`
		if n == 0 {
			return errSoldOut
		}
		s.stock.In(tx).Store(item, n-1)
		return nil
	})
}

// The direct way to wait is used in a body.
func (s *Shop) work(ctx context.Context, worker string) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		job, err := s.jobs.TakeFront(ctx) // want `runs outside the transaction`
		s.owners.In(tx).Store(job.ID, worker)
		return err
	})
}

func (s *Shop) release(job string) { s.owners.Delete(job) }

// A helper writes directly.
func (s *Shop) finish() {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.release(s.jobs.In(tx).TakeFront().ID) // want `runs outside the transaction`
		return nil
	})
}

// So does one two calls deep, in another package.
func (s *Shop) discontinue(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.stock.In(tx).Delete(item)
		s.books.Note(item + " is gone") // want `runs outside the transaction`
		return nil
	})
}

// Another package's method is a transaction of its own.
func (s *Shop) buy(name, item string) error {
	return tmds.Atomically(func(tx tmds.Tx) error {
		s.owners.In(tx).Store(item, name)
		return s.books.Move(name, "shop", 5) // want `commits on its own`
	})
}

func increment(m tmds.Map[string, int], key string) {
	m.Compute(key, func(n int, _ bool) (int, bool) { return n + 1, true })
}

// A helper for both worlds gets the container, not its view.
func (s *Shop) giveBack(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.owners.In(tx).Delete(item)
		increment(&s.stock, item) // want `runs outside the transaction`
		return nil
	})
}

// Missed: a helper reads directly, so the test is not part of the transaction.
func (s *Shop) reserve(name, item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if s.books.Total(name) > 0 {
			s.owners.In(tx).Store(item, name)
		}
		return nil
	})
}

// A Snapshot tidies up as it goes.
func (s *Shop) sweep() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		stock := s.stock.In(tx)
		for item, n := range stock.All() {
			if n == 0 {
				stock.Delete(item) // want `writes in a Snapshot`
			}
		}
		return nil
	})
}

// A Snapshot writes through another package.
func (s *Shop) closeBooks() {
	tmds.Snapshot(func(tx tmds.Tx) error {
		for name := range s.accounts.In(tx).Keys() {
			s.books.Forget(tx, name) // want `writes in a Snapshot`
		}
		return nil
	})
}

// A hook reads through a view that has ended.
func (s *Shop) announce(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		owners := s.owners.In(tx)
		tx.OnCommit(func() {
			name, _ := owners.Load(item) // want `is used in OnCommit`
			s.events <- name
		})
		return nil
	})
}

// Missed: two direct calls are taken for one step.
func (s *Shop) add(item string) {
	n, _ := s.stock.Load(item)
	s.stock.Store(item, n+1)
}
