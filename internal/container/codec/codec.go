// Package codec gives the containers the JSON and fmt forms of the built-in types
// that they stand in for. It leaves every rule to encoding/json and fmt.
package codec

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
)

// Marshal is json.Marshal for use in a MarshalJSON method: whether to escape HTML
// is left to the encoder that called it.
func Marshal[T any](v T) ([]byte, error) {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(buf.Bytes(), []byte("\n")), nil
}

// UnmarshalValue decodes data into a new T. It reports whether json.Unmarshal would
// have set an existing one: null leaves a value alone unless that can be nil.
func UnmarshalValue[T any](data []byte) (v T, set bool, err error) {
	if err := json.Unmarshal(data, &v); err != nil {
		return v, false, err
	}
	switch reflect.TypeFor[T]().Kind() {
	case reflect.Interface, reflect.Map, reflect.Pointer, reflect.Slice:
		return v, true, nil
	default:
		return v, string(bytes.TrimSpace(data)) != "null", nil
	}
}

// Format prints v with the verb and flags that a Format method was called with.
func Format[T any](f fmt.State, verb rune, v T) { fmt.Fprintf(f, fmt.FormatString(f, verb), v) }
