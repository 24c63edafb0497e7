package table_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/table"
)

type Book struct {
	Title  string
	Author string
	Year   int
}

// library returns a table of three books by title.
func library() *table.Table[string, Book] {
	books := table.New(func(b Book) string { return b.Title })
	for _, b := range []Book{{"Emma", "Austen", 1815}, {"Persuasion", "Austen", 1817}, {"Middlemarch", "Eliot", 1871}} {
		_ = books.Store(b) // only a unique index makes Store fail
	}
	return books
}

func Example() {
	books := table.New(func(b Book) string { return b.Title })
	byAuthor := table.NewIndex(books, func(b Book) string { return b.Author })

	_ = books.Store(Book{"Middlemarch", "Evans", 1871})
	_ = books.Store(Book{"Middlemarch", "Eliot", 1871}) // replaces the row, and moves it in the index
	fmt.Println(byAuthor.Load("Eliot"))
	fmt.Println(byAuthor.Load("Evans"))
	// Output:
	// {Middlemarch Eliot 1871} true
	// {  0} false
}

func ExampleNew() {
	type edition struct {
		title string
		year  int
	}
	books := table.New(func(b Book) edition { return edition{b.Title, b.Year} })
	_ = books.Store(Book{"Frankenstein", "Shelley", 1818})
	_ = books.Store(Book{"Frankenstein", "Shelley", 1831})
	fmt.Println(books.Len(), books.Contains(edition{"Frankenstein", 1831}))
	// Output: 2 true
}

func ExampleTable() {
	books := library()
	fmt.Println(books.Load("Emma"))
	fmt.Println(books.LoadAndDelete("Persuasion"))
	books.Delete("Emma")
	fmt.Println(books.Contains("Emma"), books.Len(), slices.Collect(books.All()))
	books.Clear()
	fmt.Println(books.Len())
	// Output:
	// {Emma Austen 1815} true
	// {Persuasion Austen 1817} true
	// false 1 [{Middlemarch Eliot 1871}]
	// 0
}

// A transaction changes a row on the basis of what it holds.
func ExampleTxTable() {
	books := library()
	err := tmds.Atomically(func(tx tmds.Tx) error {
		b, ok := books.In(tx).LoadAndDelete("Emma")
		if !ok {
			return errors.New("no such book")
		}
		b.Title += ": A Novel"
		return books.In(tx).Store(b)
	})
	fmt.Println(books, err)
	// Output: [{Emma: A Novel Austen 1815} {Middlemarch Eliot 1871} {Persuasion Austen 1817}] <nil>
}

func ExampleTable_UnmarshalJSON() {
	books := library()
	byYear := table.NewIndex(books, func(b Book) int { return b.Year })
	fmt.Println(json.Unmarshal([]byte(`[{"Title": "Dracula", "Year": 1897}]`), books))
	fmt.Println(byYear.Min())
	data, err := json.Marshal(books)
	fmt.Println(string(data), err)
	// Output:
	// <nil>
	// 1897 {Dracula  1897} true
	// [{"Title":"Dracula","Author":"","Year":1897}] <nil>
}

// A key may be of any type that has a natural order. The table may already have rows.
func ExampleNewIndex() {
	byDate := table.NewIndex(library(), func(b Book) time.Time { return time.Date(b.Year, 12, 1, 0, 0, 0, 0, time.UTC) })
	date, b, _ := byDate.Max()
	fmt.Println(date.Format("January 2006"), b.Title)
	// Output: December 1871 Middlemarch
}

func ExampleNewMultiIndex() {
	books := library()
	byWord := table.NewMultiIndex(books, func(b Book) []string { return strings.Fields(b.Title) })
	_ = books.Store(Book{"North and South", "Gaskell", 1855})
	fmt.Println(byWord.Load("North"))
	fmt.Println(byWord.Load("South"))
	// Output:
	// {North and South Gaskell 1855} true
	// {North and South Gaskell 1855} true
}

func ExampleNewUniqueIndex() {
	books := library()
	_, err := table.NewUniqueIndex(books, func(b Book) string { return b.Author })
	fmt.Println(err)

	byYear, err := table.NewUniqueIndex(books, func(b Book) int { return b.Year })
	fmt.Println(err)
	fmt.Println(errors.Is(books.Store(Book{"Rob Roy", "Scott", 1817}), table.ErrDuplicate))
	fmt.Println(byYear.Load(1817))
	// Output:
	// tmds: duplicate key: two rows have the key "Austen" in a unique index (index 1)
	// <nil>
	// true
	// {Persuasion Austen 1817} true
}

func ExampleIndex() {
	byYear := table.NewIndex(library(), func(b Book) int { return b.Year })
	show := func(name string, books func(yield func(int, Book) bool)) {
		fmt.Print(name, ":")
		for year, b := range books {
			fmt.Print(" ", year, "/", b.Title)
		}
		fmt.Println()
	}
	show("All", byYear.All())
	show("Backward", byYear.Backward())
	show("Ascend", byYear.Ascend(1817))
	show("Descend", byYear.Descend(1817))
	show("Between", byYear.Between(1815, 1817))
	// Output:
	// All: 1815/Emma 1817/Persuasion 1871/Middlemarch
	// Backward: 1871/Middlemarch 1817/Persuasion 1815/Emma
	// Ascend: 1817/Persuasion 1871/Middlemarch
	// Descend: 1817/Persuasion 1815/Emma
	// Between: 1815/Emma
}

func ExampleIndex_Lookup() {
	byAuthor := table.NewIndex(library(), func(b Book) string { return b.Author })
	for b := range byAuthor.Lookup("Austen") {
		fmt.Println(b.Title)
	}
	// Output:
	// Emma
	// Persuasion
}

// All of an author's books go at once.
func ExampleTxIndex() {
	books := library()
	byAuthor := table.NewIndex(books, func(b Book) string { return b.Author })
	err := tmds.Atomically(func(tx tmds.Tx) error {
		for b := range byAuthor.In(tx).Lookup("Austen") {
			books.In(tx).Delete(b.Title)
		}
		return nil
	})
	fmt.Println(books, err)
	// Output: [{Middlemarch Eliot 1871}] <nil>
}
