package dropped

import (
	"example.com/data/people"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

type user struct{ id, name string }

type seat struct{ id, holder string }

type note struct{ id string }

var (
	users   = table.New(func(u user) string { return u.id })
	archive = table.New(func(u user) string { return u.id })
	notes   = table.New(func(n note) string { return n.id })

	byName, _ = table.NewUniqueIndex(users, func(u user) string { return u.name })
)

func newSeats() (*table.Table[string, seat], error) {
	seats := table.New(func(s seat) string { return s.id })
	_, err := table.NewUniqueIndex(seats, func(s seat) string { return s.holder })
	return seats, err
}

func wrong(tx tmds.Tx, seats table.TxTable[string, seat]) {
	users.In(tx).Store(user{}) // want `the error of users.In\(tx\).Store is dropped, so the rest commits even if a unique index refuses the row: return it from the body`
	view := users.In(tx)
	view.Store(user{})                         // want `the error of view.Store is dropped`
	seats.Store(seat{})                        // want `the error of seats.Store is dropped`
	people.Table.In(tx).Store(people.Person{}) // want `the error of people.Table.In\(tx\).Store is dropped`
}

func correct(tx tmds.Tx) error {
	// With no unique index, Store cannot fail.
	archive.In(tx).Store(user{})
	notes.In(tx).Store(note{})

	_ = users.In(tx).Store(user{})
	users.In(tx).Delete("ann")
	return users.In(tx).Store(user{})
}

func noBodyCommits() { users.Store(user{}) }
