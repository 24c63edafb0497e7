package deque

import "github.com/go-tmds/stm/engine"

// A deque has two conditions, "not empty" and "not full". Each can be judged from
// either end, and a caller uses its own so as not to conflict with the other. They
// are views of the Deque, so that making one allocates nothing.
type (
	hasFront[T any]    Deque[T]
	hasBack[T any]     Deque[T]
	roomInFront[T any] Deque[T]
	roomInBack[T any]  Deque[T]
)

func (c *hasFront[T]) Ready(tx engine.Tx) bool    { return (*Deque[T])(c).hasElement(tx, front) }
func (c *hasBack[T]) Ready(tx engine.Tx) bool     { return (*Deque[T])(c).hasElement(tx, back) }
func (c *roomInFront[T]) Ready(tx engine.Tx) bool { return (*Deque[T])(c).hasRoom(tx, front) }
func (c *roomInBack[T]) Ready(tx engine.Tx) bool  { return (*Deque[T])(c).hasRoom(tx, back) }

func (d *Deque[T]) notEmpty(s side) engine.Condition {
	if s == front {
		return (*hasFront[T])(d)
	}
	return (*hasBack[T])(d)
}

func (d *Deque[T]) notFull(s side) engine.Condition {
	if s == front {
		return (*roomInFront[T])(d)
	}
	return (*roomInBack[T])(d)
}

func (d *Deque[T]) hasElement(tx engine.Tx, s side) bool {
	_, ok := d.at(tx, s, 0)
	return ok
}

func (d *Deque[T]) hasRoom(tx engine.Tx, s side) bool {
	st := d.root.Load(tx)
	return st == nil || st.hasRoom(tx, s)
}
