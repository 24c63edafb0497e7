// Package people is a dependency, of which other packages know only by facts.
package people

import (
	"encoding/json"
	"io"
	"time"

	"github.com/go-tmds/stm/tmds/table"
)

type Person struct {
	ID    int
	Email string
	Until time.Time
}

func (p Person) Active() bool { return time.Now().Before(p.Until) }

func (p Person) End() time.Time { return p.Until }

var (
	Table      = table.New(func(p Person) int { return p.ID })
	ByEmail, _ = table.NewUniqueIndex(Table, func(p Person) string { return p.Email })
)

func Save(w io.Writer) error { return json.NewEncoder(w).Encode(Table) }
