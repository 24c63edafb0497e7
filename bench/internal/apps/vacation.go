package apps

import (
	"errors"
	"fmt"
	"iter"
	"sync/atomic"
)

// vacationConfig describes a travel agency, whose cars, flights, rooms and
// customers are four trees. A task books a trip, closes an account, or changes
// what is on offer.
type vacationConfig struct {
	relations      int // ids in each tree (STAMP's -r)
	tasks          int // -t
	queries        int // most items a task looks at (-n)
	queriedPercent int // of the ids, which tasks draw from (-q)
	bookingPercent int // of the tasks (-u)
}

const (
	itemKinds = 3   // cars, flights and rooms
	lot       = 100 // units of an item that are added or withdrawn at once
)

type item struct{ kind, id int }

type offer struct{ total, booked, price int32 }

// A booking is the head of a customer's list, which is never changed in place.
type booking struct {
	item
	price int32
	next  *booking
}

type vacation struct {
	vacationConfig
	seed      uint64
	offers    [itemKinds]tree[int, offer]
	customers tree[int, *booking]
	owed      atomic.Int64 // prices booked less bills paid, as the tasks reported them
}

func (c vacationConfig) generate(seed uint64) builder {
	return func(s *session) program {
		v := &vacation{vacationConfig: c, seed: seed, customers: newTree[int, *booking](s)}
		for kind := range v.offers {
			v.offers[kind] = newTree[int, offer](s)
		}
		d := newDice(seed, setupTask)
		for _, id := range d.shuffled(c.relations) {
			for kind := range v.offers {
				o := offer{total: int32(1+d.roll(5)) * lot, price: rollPrice(&d)}
				s.atomically(func() { v.offers[kind].set(s, id, o) })
			}
			s.atomically(func() { v.customers.set(s, id, nil) })
		}
		return v
	}
}

func rollPrice(d *dice) int32 { return int32(50 + 10*d.roll(5)) }

func (v *vacation) rollID(d *dice) int { return d.roll(v.relations * v.queriedPercent / 100) }

func (v *vacation) rollItem(d *dice) item { return item{d.roll(itemKinds), v.rollID(d)} }

func (v *vacation) run(t *team) int {
	t.share(v.tasks, 64, func(s *session, tasks iter.Seq[int]) {
		var owed, change int64
		for task := range tasks {
			s.atomically(func() {
				switch d := newDice(v.seed, task); {
				case d.percent(v.bookingPercent):
					change = v.book(s, &d)
				case d.percent(50):
					change = -v.closeAccount(s, v.rollID(&d))
				default:
					change = 0
					v.restock(s, &d)
				}
			})
			owed += change
		}
		v.owed.Add(owed)
	})
	return v.tasks
}

// book looks at some items, books the dearest available one of each kind, and
// returns their price.
func (v *vacation) book(s *session, d *dice) (price int64) {
	var best [itemKinds]struct {
		id int
		offer
	}
	for range 1 + d.roll(v.queries) {
		it := v.rollItem(d)
		if o, _ := v.offers[it.kind].get(s, it.id); o.booked < o.total && o.price > best[it.kind].price {
			best[it.kind].id, best[it.kind].offer = it.id, o
		}
	}
	customer := v.rollID(d)
	list, _ := v.customers.get(s, customer)
	for kind, b := range best {
		if b.price != 0 {
			b.booked++
			v.offers[kind].set(s, b.id, b.offer)
			list = &booking{item{kind, b.id}, b.price, list}
			price += int64(b.price)
		}
	}
	if price != 0 {
		v.customers.set(s, customer, list)
	}
	return price
}

// closeAccount deletes a customer, releases their bookings and returns their bill.
func (v *vacation) closeAccount(s *session, customer int) (bill int64) {
	list, ok := v.customers.get(s, customer)
	if !ok {
		return 0
	}
	for b := list; b != nil; b = b.next {
		o, _ := v.offers[b.kind].get(s, b.id)
		o.booked--
		v.offers[b.kind].set(s, b.id, o)
		bill += int64(b.price)
	}
	v.customers.delete(s, customer)
	return bill
}

// restock adds or withdraws a lot of some items. An item with none left goes.
func (v *vacation) restock(s *session, d *dice) {
	for range 1 + d.roll(v.queries) {
		it := v.rollItem(d)
		offers := &v.offers[it.kind]
		switch o, _ := offers.get(s, it.id); {
		case d.percent(50):
			offers.set(s, it.id, offer{o.total + lot, o.booked, rollPrice(d)})
		case o.total-o.booked < lot:
		case o.total == lot:
			offers.delete(s, it.id)
		default:
			offers.set(s, it.id, offer{o.total - lot, o.booked, o.price})
		}
	}
}

// verify reconciles the offers with the customers, and the customers with the takings.
func (v *vacation) verify(s *session) (err error) {
	held := map[item]int32{}
	var owed int64
	v.customers.ascend(s, 0, func(_ int, list *booking) bool {
		for b := list; b != nil; b = b.next {
			held[b.item]++
			owed += int64(b.price)
		}
		return true
	})
	if want := v.owed.Load(); owed != want {
		return fmt.Errorf("customers owe %d, but the tasks charged %d", owed, want)
	}
	for kind := range v.offers {
		v.offers[kind].ascend(s, 0, func(id int, o offer) bool {
			it := item{kind, id}
			if o.booked != held[it] || o.booked > o.total {
				err = fmt.Errorf("item %v has %d of %d booked, and customers hold %d", it, o.booked, o.total, held[it])
			}
			delete(held, it)
			return err == nil
		})
	}
	if err == nil && len(held) > 0 {
		err = errors.New("customers hold items that are not on offer")
	}
	return err
}
