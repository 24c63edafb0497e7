package main

import (
	"context"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/table"
)

// An instance is one running copy of a service. It is listed until its lease expires.
type instance struct {
	ID      string    `json:"id"`
	Service string    `json:"service"`
	Address string    `json:"address"`
	Tags    []string  `json:"tags,omitempty"`
	Expires time.Time `json:"expires"`
}

// A change is one line of the journal. Revisions count the changes, from 1 and with no gaps.
type change struct {
	Revision int       `json:"revision"`
	Put      *instance `json:"put,omitempty"`
	Delete   string    `json:"delete,omitempty"`
}

// maxPending is how far writers may run ahead of the disk before they wait for it.
const maxPending = 1024

// A store is the registry's state in memory.
type store struct {
	instances        *table.Table[string, instance]
	byService, byTag *table.Index[string, instance]
	byExpiry         *table.Index[time.Time, instance]

	revision tmds.Var[int]        // of the last change
	durable  tmds.Var[int]        // of the last change that is on disk
	pending  *deque.Deque[change] // on their way to the journal, in commit order
}

func newStore() *store {
	t := table.New(func(i instance) string { return i.ID })
	return &store{
		instances: t,
		byService: table.NewIndex(t, func(i instance) string { return i.Service }),
		byTag:     table.NewMultiIndex(t, func(i instance) []string { return i.Tags }),
		byExpiry:  table.NewIndex(t, func(i instance) time.Time { return i.Expires }),
		pending:   deque.NewBounded[change](maxPending),
	}
}

// record numbers a change and queues it for the journal, in the transaction that makes it.
func (s *store) record(tx tmds.Tx, before, after tmds.Slot[instance]) {
	c := change{Revision: s.revision.In(tx).Update(func(n int) int { return n + 1 })}
	if row, ok := after.Load(); ok {
		c.Put = &row
	} else {
		c.Delete = before.Value().ID
	}
	s.pending.In(tx).PushBack(c)
}

// write runs body as a transaction, and waits until its changes are on disk.
// If ctx ends during that wait, they stand all the same.
func (s *store) write(ctx context.Context, body func(tmds.Tx) error) error {
	revision, err := tmds.ResultContext(ctx, func(tx tmds.Tx) (int, error) {
		err := body(tx)
		return s.revision.In(tx).Load(), err
	})
	if err != nil {
		return err
	}
	return tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
		if s.durable.In(tx).Load() < revision {
			tx.Retry()
		}
		return nil
	})
}

// reap deletes each instance as its lease expires, until ctx ends.
func (s *store) reap(ctx context.Context) {
	var err error
	for err == nil {
		err = tmds.AtomicallyContext(ctx, func(tx tmds.Tx) error {
			expires, first, ok := s.byExpiry.In(tx).Min()
			if !ok {
				tx.Retry()
			}
			tx.RetryUntil(expires)
			s.instances.In(tx).Delete(first.ID)
			return nil
		})
	}
}

// A query asks for up to limit instances that have a key in an index, in the order of their ids.
type query struct {
	index *table.Index[string, instance]
	key   string
	after string // an id, which need not exist any more
	limit int
}

// A page answers a query. If there are more instances, Next is the query's next value of after.
type page struct {
	Instances []instance `json:"instances"`
	Next      string     `json:"next,omitempty"`
}

func (q query) run(tx tmds.Tx) page {
	p := page{Instances: []instance{}}
	for key, row := range q.index.In(tx).After(q.key, instance{ID: q.after}) {
		if key != q.key {
			break
		}
		if len(p.Instances) == q.limit {
			p.Next = p.Instances[q.limit-1].ID
			break
		}
		p.Instances = append(p.Instances, row)
	}
	return p
}

// await returns the query's page once it is wanted, or its last page when ctx ends.
// A watch may fire for a change to a neighbour, so each new page is judged again.
func (q query) await(ctx context.Context, wanted func(page) bool) page {
	for {
		var p page
		changed, stop := tmds.Watch(func(tx tmds.Tx) { p = q.run(tx) })
		if wanted(p) {
			stop()
			return p
		}
		select {
		case <-changed:
		case <-ctx.Done():
			stop()
			return p
		}
	}
}
