// Package jsonv2 renames the parts of encoding/json/v2 and encoding/json/jsontext that the
// containers use. It is empty where Go is built without them.
//
// Those packages are an experiment in Go 1.25 and 1.26, and standard from Go 1.27. There go vet
// lets a file name them only if its build constraint requires Go 1.27, which would hide the file
// from the experiment. So one file names them for each case, and all other code goes through here.
// When go.mod requires Go 1.27, this package can go.
package jsonv2
