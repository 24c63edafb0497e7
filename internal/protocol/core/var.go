package core

// A Var is a cell with its payload. The zero Var holds the zero T.
type Var[T any] struct {
	cell  cell // first: see varOf. Embedding it would compile its methods again for each T.
	value T
}

// NewVar returns a Var that holds x.
func NewVar[T any](x T) *Var[T] { return &Var[T]{value: x} }

// Init returns the payload of a new Var that other goroutines will reach only
// through a later commit. The snapshots live now cannot, so they need no
// pre-image of it: without this, a long snapshot would keep every node that
// came and went.
func (v *Var[T]) Init() *T {
	v.cell.epoch = currentMode.Load().newestEpoch()
	return &v.value
}

// A View is a Witness of a Var[T], or of a frozen copy of one. It differs in type
// only, so that engine and specstm can convert it and call code that is not generic:
// a generic call within a generic call costs a dictionary lookup even when inlined.
type View[T any] Witness

// Open returns a view of v as tx sees it. It leaves no witness until Keep.
func (v *Var[T]) Open(tx Tx) View[T] { return View[T](tx.open(&v.cell)) }

// Load returns v's payload as tx sees it, and leaves a witness.
func (v *Var[T]) Load(tx Tx) T {
	if tx.d == nil {
		return Read(v)
	}
	for {
		w := tx.open(&v.cell)
		if x := Peek(&varOf[T](w.cell).value); w.Keep(tx) {
			return x
		}
	}
}

// Modify returns tx's private copy of v's payload, and leaves a witness of the original.
func (v *Var[T]) Modify(tx Tx) *T { return &varOf[T](tx.modify(&v.cell, layoutOf[T]())).value }

// Store makes tx replace v's payload, whatever it is by then.
func (v *Var[T]) Store(tx Tx, x T) { varOf[T](tx.overwrite(&v.cell, layoutOf[T]())).value = x }

// Retire makes tx change v's version, which fails v's witnesses and wakes its sleepers.
func (v *Var[T]) Retire(tx Tx) { tx.entry(&v.cell) }

// The rest are not methods, which would be compiled for every type of node.

// ModifyKept is Modify through a view of the shared Var that tx has just kept. It returns
// nil if the view is no longer valid.
func ModifyKept[T any](tx Tx, view View[T]) *T {
	if private := tx.modifyKept(Witness(view), layoutOf[T]()); private != nil {
		return &varOf[T](private).value
	}
	return nil
}

// optimisticReads is how often a reader loses to writers before it locks them out.
const optimisticReads = 4

// Read returns v's payload outside a transaction.
func Read[T any](v *Var[T]) T {
	x, _ := ReadView(v)
	return x
}

// ReadView is Read, and also returns the view that the payload was read through.
func ReadView[T any](v *Var[T]) (T, View[T]) {
	for range optimisticReads {
		view := View[T]{&v.cell, v.cell.settled()}
		if x := Peek(&v.value); Witness(view).Valid() {
			return x, view
		}
	}
	view := View[T]{&v.cell, v.cell.lock() &^ flags}
	x := v.value
	v.cell.release()
	return x, view
}

// Swap replaces v's payload outside a transaction.
func Swap[T any](v *Var[T], x T) (old T) {
	if Edit(View[T](v.cell.glance()), Witness{}, nil, 0, func(p *T) { old, *p = *p, x }) {
		return old
	}
	Until(func() bool {
		var s Short
		p := Overwrite(&s, v)
		return s.Commit(func() { old, *p = *p, x })
	}, func(tx Tx) { v.Open(tx) })
	return old
}

// Update replaces v's payload by f's result, unless f declines, outside a
// transaction. It calls f with no lock held, and again if v changed meanwhile.
func Update[T any](v *Var[T], f func(T) (T, bool)) (x T, updated bool) {
	Until(func() bool {
		old, view := ReadView(v)
		if x, updated = f(old); !updated || Edit(view, Witness{}, nil, 0, func(p *T) { *p = x }) {
			return true
		}
		var s Short // waits for the token, which spares f another run
		p := Upgrade(&s, view)
		return v.cell.settled() == view.version && s.Commit(func() { *p = x })
	}, func(tx Tx) { v.Open(tx) })
	return x, updated
}
