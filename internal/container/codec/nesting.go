package codec

// Encoders and fmt stop at cycles of plain pointers, but lose track at each call of a method
// such as MarshalJSON, and pass it nothing that says how deep they are. A stack overflow
// cannot be recovered from, so this file keeps track for them, by goroutine.

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	maxDepth      = 1000 // containers within containers, in JSON
	maxPrintDepth = 100  // the same for fmt, where each costs a walk of the stack

	// A YAML encoder descends after MarshalYAML has returned, so all that shows of its depth is
	// the size of the stack. It takes about six frames for a container and a struct within.
	maxYAMLFrames = 10 * maxDepth
)

var (
	errTooDeep = fmt.Errorf("tmds: containers hold one another in a cycle, or more than %d deep; "+
		"leave out the field that points back, or encode keys in place of pointers", maxDepth)
	errYAMLTooDeep = fmt.Errorf("tmds: containers hold one another in a cycle, or more than %d calls deep; "+
		"leave out the field that points back, or encode keys in place of pointers", maxYAMLFrames)
)

// Looking at the stack takes microseconds, so descend does it only when these counts of its
// running calls, on all goroutines, leave room for a cycle or too great a depth.
var (
	descents   atomic.Int32
	descentsAt [1021]atomic.Int32 // by the container's address
)

// maxLaps is how often descend may go round a cycle before it looks.
const maxLaps = 4

// descend calls encode, which may reach other containers, unless that would be too deep.
//
//go:noinline
func (s *subject) descend(encode func() error) (err error) {
	if !s.mayNest() {
		return encode()
	}
	here := &descentsAt[reflect.ValueOf(s.Container).Pointer()%uintptr(len(descentsAt))]
	all, laps := descents.Add(1), here.Add(1)
	defer descents.Add(-1)
	defer here.Add(-1)

	switch {
	case all > maxDepth && recursions() > maxDepth:
		return errTooDeep
	case laps <= maxLaps:
		err = encode()
	case !follow(encoding, s.Container, func() { err = encode() }):
		return errTooDeep
	}
	if errors.Is(err, errTooDeep) {
		return errTooDeep // without a wrapper for each level
	}
	return err
}

// recursions returns how many calls of its caller are on the stack.
//
//go:noinline
func recursions() (n int) {
	pcs := make([]uintptr, 64)
	for runtime.Callers(2, pcs) == len(pcs) {
		pcs = make([]uintptr, 8*len(pcs))
	}
	caller := runtime.FuncForPC(pcs[0]).Entry()
	for _, pc := range pcs {
		if pc != 0 && runtime.FuncForPC(pc).Entry() == caller {
			n++
		}
	}
	return n
}

func stackExceeds(frames int) bool {
	var pc [1]uintptr
	return runtime.Callers(frames, pc[:]) > 0
}

// A walk is a reason to go through containers, and its value is how deep it may go.
type walk int

const (
	encoding walk = maxDepth
	printing walk = maxPrintDepth
)

// A trail is where one goroutine's walk has been.
type trail struct {
	path    []Container
	seen    map[Container]bool
	stopped bool // somewhere, so that there may be a cycle
}

type trailKey struct {
	goroutine string
	walk      walk
}

var trails sync.Map // trailKey to *trail, while its path is not empty

// follow calls visit and reports true, unless this goroutine is visiting c already or is too
// deep. After one refusal it visits nothing twice, or it would try every path through a graph.
func follow(w walk, c Container, visit func()) bool {
	key := trailKey{goroutine(), w}
	found, ok := trails.Load(key)
	if !ok {
		found = &trail{seen: map[Container]bool{}}
		trails.Store(key, found)
		defer trails.Delete(key)
	}
	t := found.(*trail)
	if len(t.path) == int(w) || t.seen[c] && (t.stopped || slices.Contains(t.path, c)) {
		t.stopped = true
		return false
	}
	t.seen[c], t.path = true, append(t.path, c)
	defer func() { t.path = t.path[:len(t.path)-1] }()
	visit()
	return true
}

// goroutine returns the start of the caller's stack trace, such as "goroutine 7 ".
func goroutine() string {
	buf := make([]byte, 32)
	name, _, _ := bytes.Cut(buf[:runtime.Stack(buf, false)], []byte("["))
	return string(name)
}

var nests sync.Map // the reflect.Type of a Container to bool

// mayNest reports whether the keys or values can lead to a container. Most cannot, and skip all the above.
func (s *subject) mayNest() bool {
	t := reflect.TypeOf(s.Container)
	may, ok := nests.Load(t)
	if !ok {
		seen := map[reflect.Type]bool{}
		may = reaches(s.elem, seen) || s.key != nil && reaches(s.key, seen)
		nests.Store(t, may)
	}
	return may.(bool)
}

// reaches reports whether a t can lead to a container. Unexported fields count, for t's methods see them.
func reaches(t reflect.Type, seen map[reflect.Type]bool) bool {
	type container interface {
		fmt.Formatter
		MarshalYAML() (any, error)
	}
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface, reflect.Func, reflect.UnsafePointer:
		return true
	case reflect.Pointer, reflect.Slice, reflect.Array:
		return reaches(t.Elem(), seen)
	case reflect.Map:
		return reaches(t.Key(), seen) || reaches(t.Elem(), seen)
	case reflect.Struct:
		for i := range t.NumField() {
			if reaches(t.Field(i).Type, seen) {
				return true
			}
		}
		return reflect.PointerTo(t).Implements(reflect.TypeFor[container]())
	}
	return false
}
