package planted

import (
	"iter"
	"log/slog"
	"net/http"
	"time"

	"example.com/data/planted/notify"
	"github.com/go-tmds/stm/tmds"
)

// A line is logged for each attempt.
func (s *Shop) assign(job, worker string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.owners.In(tx).Store(job, worker)
		slog.Info("assigned", "job", job) // want `is repeated`
		return nil
	})
}

// Mail is sent through a package that knows nothing of tmds.
func (s *Shop) ship(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		name, _ := s.owners.In(tx).LoadAndDelete(item)
		notify.Customer(name, "shipped") // want `is repeated`
		return nil
	})
}

// Missed: mail is sent through an interface.
func (s *Shop) cancel(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		name, _ := s.owners.In(tx).LoadAndDelete(item)
		s.mailer.Send(name, "cancelled")
		return nil
	})
}

// Missed: a callback in a field is called for each attempt.
func (s *Shop) sellAll(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.stock.In(tx).Store(item, 0)
		s.onSale(item)
		return nil
	})
}

// A handler answers before it has committed.
func (s *Shop) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.stock.In(tx).Delete(r.URL.Path)
		w.WriteHeader(http.StatusNoContent) // want `is repeated`
		return nil
	})
}

// An atomic counter counts attempts.
func (s *Shop) sold(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.stock.In(tx).Delete(item)
		s.sales.Add(1) // want `counts again`
		return nil
	})
}

// A body polls.
func (s *Shop) awaitStock(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for !s.stock.In(tx).Contains(item) {
			time.Sleep(10 * time.Millisecond) // want `invites a conflict`
		}
		return nil
	})
}

// A conflict skips the Unlock.
func (s *Shop) price(item string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.mu.Lock() // want `stays locked`
		n, _ := s.stock.In(tx).Load(item)
		s.prices[item] = 100 - n
		s.mu.Unlock()
		return nil
	})
}

// Nothing wakes a Retry at the deadline.
func (s *Shop) awaitDeadline() {
	tmds.Atomically(func(tx tmds.Tx) error {
		if time.Now().Before(s.deadline.In(tx).Load()) {
			tx.Retry() // want `Retry depends on the time`
		}
		return nil
	})
}

// The same, with the clock read in another package.
func (s *Shop) awaitJob() {
	tmds.Atomically(func(tx tmds.Tx) error {
		if job := s.jobs.In(tx).TakeFront(); !job.Ready() {
			tx.Retry() // want `Retry depends on the time`
		}
		return nil
	})
}

// Irrevocably cannot wait.
func (s *Shop) print(item string) {
	tmds.Irrevocably(func(tx tmds.Tx) error {
		if !s.stock.In(tx).Contains(item) {
			tx.Retry() // want `panics in a body that runs once`
		}
		slog.Info("label", "item", item)
		return nil
	})
}

// An iterator that writes is pulled in Irrevocably.
func (s *Shop) load(items iter.Seq[string]) {
	tmds.Irrevocably(func(tx tmds.Tx) error {
		next, stop := iter.Pull(items) // want `runs its iterator on another goroutine`
		defer stop()
		for item, ok := next(); ok; item, ok = next() {
			s.stock.In(tx).Store(item, 1)
		}
		return nil
	})
}
