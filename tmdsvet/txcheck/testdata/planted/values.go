package planted

import (
	"slices"
	"sort"

	"example.com/data/planted/model"
	"github.com/go-tmds/stm/tmds"
)

// A write goes through a loaded pointer.
func (s *Shop) charge(name string, n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		a, ok := s.accounts.In(tx).Load(name)
		if !ok {
			return errSoldOut
		}
		a.Balance -= n // want `changes a value that a container shares`
		s.accounts.In(tx).Store(name, a)
		return nil
	})
}

// So does one in a method of another package.
func (s *Shop) interest() {
	tmds.Atomically(func(tx tmds.Tx) error {
		for a := range s.accounts.In(tx).Values() {
			a.Credit(a.Balance / 100) // want `changes a value that a container shares`
		}
		return nil
	})
}

// The pointer comes from another package's getter.
func (s *Shop) rename(old, name string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		s.books.Account(tx, old).Name = name // want `changes a value that a container shares`
		return nil
	})
}

// A loaded slice is sorted in place.
func (s *Shop) median(name string) (m int) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		scores, _ := s.scores.In(tx).Load(name)
		sort.Ints(scores) // want `changes a value that a container shares`
		m = scores[len(scores)/2]
		return nil
	})
	return m
}

// A loaded map gets a key.
func (s *Shop) configure(key, value string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		settings := s.settings.In(tx).Load()
		settings[key] = value // want `changes a value that a container shares`
		s.settings.In(tx).Store(settings)
		return nil
	})
}

// The copy of a struct shares its map.
func (s *Shop) limit(name string, n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		old, _ := s.accounts.In(tx).Load(name)
		a := *old
		a.Limits["daily"] = n // want `changes a value that a container shares`
		s.accounts.In(tx).Store(name, &a)
		return nil
	})
}

// DeleteFunc shifts the elements of a loaded slice.
func (s *Shop) untag(name, tag string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		p, _ := s.profiles.In(tx).Load(name)
		p.Tags = slices.DeleteFunc(p.Tags, func(t string) bool { return t == tag }) // want `changes a value that a container shares`
		s.profiles.In(tx).Store(name, p)
		return nil
	})
}

// An append may land in the stored array.
func (s *Shop) score(name string, n int) {
	s.scores.Compute(name, func(old []int, _ bool) ([]int, bool) {
		return append(old, n), true // want `append may write`
	})
}

// Update's callback changes the old value.
func (s *Shop) unset(key string) {
	s.settings.Update(func(m map[string]string) map[string]string {
		delete(m, key) // want `changes a value that a container shares`
		return m
	})
}

// Missed: a loaded pointer is written with no transaction in sight.
func (s *Shop) zero(name string) {
	if a, ok := s.accounts.Load(name); ok {
		a.Balance = 0
	}
}

// Missed: loaded pointers pass through a slice of the body's own.
func (s *Shop) forgive() {
	tmds.Atomically(func(tx tmds.Tx) error {
		var debtors []*model.Account
		for a := range s.accounts.In(tx).Values() {
			if a.Balance < 0 {
				debtors = append(debtors, a)
			}
		}
		for _, a := range debtors {
			a.Balance = 0
		}
		return nil
	})
}
