package table

import (
	"errors"
	"fmt"
	"reflect"
)

// ErrDuplicate is wrapped by the error for two rows that have one key where only one may.
// That error is a *[DuplicateError].
var ErrDuplicate = errors.New("tmds: duplicate key")

// A DuplicateError says which key two rows would have shared, and where. It wraps [ErrDuplicate].
type DuplicateError struct {
	// Index is the Name of the unique index. For one with no name it is "index 2", counting from
	// 1 in the order in which the table's indexes were made. For decoded rows it may be "primary key".
	Index string

	// Key is of the index's key type, or of the table's.
	Key any
}

const primaryIndex = "primary key"

// Error names the key and the index.
func (e *DuplicateError) Error() string {
	if e.Index == primaryIndex {
		return fmt.Sprintf("%v: two rows have the primary key %s", ErrDuplicate, show(e.Key))
	}
	return fmt.Sprintf("%v: two rows have the key %s in a unique index (%s)", ErrDuplicate, show(e.Key), e.Index)
}

// Unwrap returns [ErrDuplicate].
func (e *DuplicateError) Unwrap() error { return ErrDuplicate }

// show formats a key so that an empty one can be seen.
func show(key any) string {
	if reflect.ValueOf(key).Kind() == reflect.String {
		return fmt.Sprintf("%q", key)
	}
	return fmt.Sprintf("%+v", key)
}

// primaryChanged returns the error for a callback of method that has returned r for another row.
func (s *store) primaryChanged(method string, r *record) error {
	return fmt.Errorf("tmds: the function given to %s changed a row's primary key to %s; delete the row and store a new one",
		method, show(valueOf(&s.primary, s.primaryOf(r)).Interface()))
}

// checkFunction panics unless the function that a caller was to pass is there.
//
//go:noinline
func checkFunction(caller string, given bool) {
	if !given {
		panic("tmds: " + caller + " was given a nil function; pass the function to run")
	}
}

//go:noinline
func checkArguments(function string, hasTable, hasKey bool) {
	if !hasTable {
		panic("tmds: table." + function + " was given a nil Table; make one with table.New")
	}
	if !hasKey {
		panic("tmds: table." + function + " was given a nil key function; pass one that returns a row's key")
	}
}
