import { isJsonObject, type Json } from '../../json/json.js';
import { compareNumeric, isNumeric } from '../../json/numbers.js';
import { onlyFormats, Rejection, type FieldTypeRules } from './field-type.js';
import { numberType } from './numeric.js';
import { jsonReader, storable } from './structured.js';

const NOT_A_POINT = new Rejection('must be a longitude from -180 to 180 and a latitude from -90 to 90');
const NOT_GEOJSON = new Rejection('must be a GeoJSON geometry, feature or feature collection');
const NOT_TOPOJSON = new Rejection('must be a TopoJSON topology');

/** How many arrays lie around each position. */
const COORDINATE_DEPTHS = new Map<Json | undefined, number>([
  ['Point', 0],
  ['MultiPoint', 1],
  ['LineString', 1],
  ['MultiLineString', 2],
  ['Polygon', 2],
  ['MultiPolygon', 3],
]);

const readNumber = numberType.reader({}, 'json');
const readJsonPoint = jsonReader(NOT_A_POINT, readPoint);

// The three formats cannot be mistaken for each other, so each is taken whichever the field declares.
export const geopointType: FieldTypeRules = {
  whyNotFormat: onlyFormats('array', 'object'),
  reader: () => (input) =>
    typeof input === 'string' && !/^\s*[[{]/.test(input) ? readPoint(input.split(',', 3)) : readJsonPoint(input),
};

export const geojsonType: FieldTypeRules = {
  whyNotFormat: onlyFormats('topojson'),
  reader({ format }) {
    const [isValid, rejection] = format === 'topojson' ? [isTopology, NOT_TOPOJSON] : [isGeoJson, NOT_GEOJSON];
    return jsonReader(rejection, (value) => (isValid(value) ? storable(value) : rejection));
  },
  length: (value) => Object.keys(value ?? {}).length,
};

function readPoint(input: Json): Json | Rejection {
  const pair = isJsonObject(input) && Object.keys(input).length === 2 ? [input.lon, input.lat] : input;
  if (!Array.isArray(pair) || pair.length !== 2) return NOT_A_POINT;
  const [lon, lat] = [readDegrees(pair[0], 180), readDegrees(pair[1], 90)];
  return lon === undefined || lat === undefined ? NOT_A_POINT : [lon, lat];
}

function readDegrees(input: Json | undefined, bound: number): Json | undefined {
  const value = readNumber(input ?? '');
  return isNumeric(value) && compareNumeric(value, -bound) >= 0 && compareNumeric(value, bound) <= 0
    ? value
    : undefined;
}

function isTopology(value: Json): boolean {
  return isJsonObject(value) && value.type === 'Topology' && isJsonObject(value.objects) && Array.isArray(value.arcs);
}

function isGeoJson(value: Json): boolean {
  if (isJsonObject(value) && value.type === 'FeatureCollection') return every(value.features, isFeature);
  return isFeature(value) || isGeometry(value);
}

function isFeature(value: Json): boolean {
  return isJsonObject(value) && value.type === 'Feature' && (value.geometry === null || isGeometry(value.geometry));
}

function isGeometry(value: Json | undefined): boolean {
  if (!isJsonObject(value)) return false;
  if (value.type === 'GeometryCollection') return every(value.geometries, isGeometry);
  const depth = COORDINATE_DEPTHS.get(value.type);
  return depth !== undefined && holdsPositions(value.coordinates, depth);
}

function holdsPositions(value: Json | undefined, depth: number): boolean {
  if (depth > 0) return every(value, (inner) => holdsPositions(inner, depth - 1));
  return Array.isArray(value) && value.length >= 2 && value.every(isNumeric);
}

function every(value: Json | undefined, test: (element: Json) => boolean): boolean {
  return Array.isArray(value) && value.every(test);
}
