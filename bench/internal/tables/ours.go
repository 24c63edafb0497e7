package tables

import (
	"cmp"
	"strings"

	"github.com/go-tmds/stm/bench/internal/ours"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/table"
)

type tableStore struct {
	rows  *table.Table[string, session]
	users *table.Index[string, session]
	times *table.Index[int64, session]
}

func newTable() store {
	rows := table.New(func(s session) string { return s.ID })
	t := &tableStore{
		rows,
		table.NewIndex(rows, func(s session) string { return s.User }),
		table.NewIndex(rows, func(s session) int64 { return s.Time }),
	}
	ours.Used(rows)
	return t
}

func (t *tableStore) put(s session) { must(t.rows.Store(s)) }

func (t *tableStore) byID(id string) session {
	s, _ := t.rows.Load(id)
	return s
}

func (t *tableStore) firstOf(user string) session {
	s, _ := t.users.Load(user)
	return s
}

// countOf takes a transaction, since the peers read one consistent state.
func (t *tableStore) countOf(user string) (n int) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		n = 0
		for s := range t.users.In(tx).Lookup(user) {
			n += count(s.User == user)
		}
		return nil
	}))
	return n
}

func (t *tableStore) byTime() (rows []session) {
	for _, s := range t.times.All() {
		rows = append(rows, s)
	}
	return rows
}

// byHand is what a user would write without package table.
type byHand struct {
	rows  hashmap.Map[string, session]
	users *btree.Map[userKey, struct{}]
	times *btree.Map[timeKey, struct{}]
}

type userKey struct{ user, id string }

type timeKey struct {
	time int64
	id   string
}

func newByHand() store {
	return &byHand{
		users: btree.NewFunc[userKey, struct{}](func(a, b userKey) int {
			if c := strings.Compare(a.user, b.user); c != 0 {
				return c
			}
			return strings.Compare(a.id, b.id)
		}),
		times: btree.NewFunc[timeKey, struct{}](func(a, b timeKey) int {
			if c := cmp.Compare(a.time, b.time); c != 0 {
				return c
			}
			return strings.Compare(a.id, b.id)
		}),
	}
}

func (h *byHand) put(s session) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		old, replaced := h.rows.In(tx).Swap(s.ID, s)
		if users := h.users.In(tx); !replaced || old.User != s.User {
			if replaced {
				users.Delete(userKey{old.User, s.ID})
			}
			users.Store(userKey{s.User, s.ID}, struct{}{})
		}
		if times := h.times.In(tx); !replaced || old.Time != s.Time {
			if replaced {
				times.Delete(timeKey{old.Time, s.ID})
			}
			times.Store(timeKey{s.Time, s.ID}, struct{}{})
		}
		return nil
	}))
}

func (h *byHand) byID(id string) session {
	s, _ := h.rows.Load(id)
	return s
}

func (h *byHand) firstOf(user string) (s session) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		s = session{}
		if k, _, ok := h.users.In(tx).Ceiling(userKey{user: user}); ok && k.user == user {
			s, _ = h.rows.In(tx).Load(k.id)
		}
		return nil
	}))
	return s
}

func (h *byHand) countOf(user string) (n int) {
	must(tmds.Atomically(func(tx tmds.Tx) error {
		n = 0
		for k := range h.users.In(tx).Ascend(userKey{user: user}) {
			if k.user != user {
				break
			}
			s, _ := h.rows.In(tx).Load(k.id)
			n += count(s.User == user)
		}
		return nil
	}))
	return n
}

func (h *byHand) byTime() (rows []session) {
	for k := range h.times.Keys() {
		rows = append(rows, session{k.id, h.byID(k.id).User, k.time})
	}
	return rows
}
