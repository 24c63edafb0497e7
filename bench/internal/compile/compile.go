// Package compile measures what one new container type costs to build.
//
// Each subject is a package that declares a container with string keys and a
// struct value, and calls one method. A second package imports it and calls
// that method too, and a command imports the second. The go command on the PATH
// builds them, with the GOFLAGS of the environment, against the checkout that
// holds the working directory.
package compile

import (
	"time"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A source is the parts of a subject's packages that vary.
type source struct {
	name     string // of the subject
	path     string // to import, or several with spaces between
	declares string // an expression for the container, which may name the struct Value, and any further declarations
	call     string // a method call on it, which may name the string k and the Value v
}

// A Container is one of the library's, and the peer that it is set beside.
type Container struct {
	Name       string
	ours, peer source
}

var (
	xsync   = source{"xsync.Map", "github.com/puzpuzpuz/xsync/v4", "xsync.NewMap[string, Value]()", "Store(k, v)"}
	tidwall = source{"tidwall", "github.com/tidwall/btree", "new(btree.Map[string, Value])", "Set(k, v)"}
)

// Containers lists what is measured.
var Containers = []Container{
	container("hashmap", "New[string, Value]()", "Store(k, v)", xsync),
	container("btree", "New[string, Value]()", "Store(k, v)", tidwall),
	container("skiplist", "New[string, Value]()", "Store(k, v)", tidwall),
	container("rbtree", "New[string, Value]()", "Store(k, v)", tidwall),
	container("deque", "New[Value]()", "PushBack(v)", xsync),
	table,
}

func container(name, constructor, call string, peer source) Container {
	return Container{name, source{"tmds", "github.com/go-tmds/stm/tmds/" + name, name + "." + constructor, call}, peer}
}

// Rebuild returns the row for the CPU time of the go command, after an edit to the
// package that declares the container.
func (c Container) Rebuild() harness.Row { return c.rebuild("cpu", declarer) }

// RebuildImporter returns the same row for an edit to the package that imports it.
func (c Container) RebuildImporter() harness.Row { return c.rebuild("importer-cpu", importer) }

func (c Container) rebuild(name, pkg string) harness.Row {
	row := harness.Row{Name: "compile/" + name + "/" + c.Name, Unit: "s"}
	for _, s := range []source{c.ours, c.peer} {
		row.Subjects = append(row.Subjects, harness.Subject{Name: s.name, Timing: func(time.Duration) (float64, error) {
			return s.measure(func(p *project) (float64, error) { return p.rebuildSeconds(pkg) })
		}})
	}
	return row
}

// Functions returns the row that counts the functions compiled for the package
// that declares the container.
func (c Container) Functions() harness.Row {
	return c.count("functions", "funcs", (*project).functions)
}

// BinarySize returns the row for the size of the command.
func (c Container) BinarySize() harness.Row { return c.count("binary", "KiB", (*project).binaryKiB) }

func (c Container) count(name, unit string, f func(*project) (float64, error)) harness.Row {
	row := harness.Row{Name: "compile/" + name + "/" + c.Name, Unit: unit}
	for _, s := range []source{c.ours, c.peer} {
		row.Subjects = append(row.Subjects, harness.Subject{Name: s.name, Cost: func() (float64, error) { return s.measure(f) }})
	}
	return row
}
