//go:build goexperiment.jsonv2 && go1.27

package jsonv2

import (
	jsonv1 "encoding/json"
	"encoding/json/jsontext"
	"encoding/json/v2"
)

type (
	// Encoder is [jsontext.Encoder].
	Encoder = jsontext.Encoder
	// Decoder is [jsontext.Decoder].
	Decoder = jsontext.Decoder
)

// These are the standard library's, under the same names.
var (
	BeginObject, EndObject, String            = jsontext.BeginObject, jsontext.EndObject, jsontext.String
	MarshalEncode, Unmarshal, UnmarshalDecode = json.MarshalEncode, json.Unmarshal, json.UnmarshalDecode
	GetOption, CallMethodsWithLegacySemantics = json.GetOption[bool], jsonv1.CallMethodsWithLegacySemantics
)
