/** Places on the globe. The console's page uses this file too. */

/** Degrees, in WGS 84. Longitude is from -180 to 180. */
export interface Place {
  latitude: number;
  longitude: number;
}

export interface Fix extends Place {
  /** When the aircraft was there, in Unix milliseconds. */
  timeMs: number;
  /** Metres. */
  altitude?: number;
  /** Degrees clockwise from north. */
  heading?: number;
}

export const RADIANS_PER_DEGREE = Math.PI / 180;
/** The mean radius. On a sphere, distances are within 0.6% of the ellipsoid's. */
const EARTH_RADIUS_METRES = 6_371_008.8;
export const METRES_PER_DEGREE = EARTH_RADIUS_METRES * RADIANS_PER_DEGREE;

/** The same meridian, within 180 degrees of `near`. */
export function longitudeNear(longitude: number, near: number): number {
  return longitude - 360 * Math.round((longitude - near) / 360);
}

/** The great circle between two places: its length, and its bearing at the start. */
export function course(from: Place, to: Place): { metres: number; bearing: number } {
  const [start, end] = [from.latitude * RADIANS_PER_DEGREE, to.latitude * RADIANS_PER_DEGREE];
  const across = (to.longitude - from.longitude) * RADIANS_PER_DEGREE;
  const east = Math.cos(end) * Math.sin(across);
  const north = Math.cos(start) * Math.sin(end) - Math.sin(start) * Math.cos(end) * Math.cos(across);
  const along = Math.sin(start) * Math.sin(end) + Math.cos(start) * Math.cos(end) * Math.cos(across);
  return {
    metres: EARTH_RADIUS_METRES * Math.atan2(Math.hypot(east, north), along),
    bearing: (Math.atan2(east, north) / RADIANS_PER_DEGREE + 360) % 360,
  };
}

/** As map programs take it in their search box. The last digit is about 10 cm. */
export function placeText({ latitude, longitude }: Place): string {
  return `${latitude.toFixed(6)}, ${longitude.toFixed(6)}`;
}

export function distanceText(metres: number): string {
  return metres < 9999.5 ? `${Math.round(metres)} m` : `${(metres / 1000).toFixed(1)} km`;
}

export function bearingText(degrees: number): string {
  const point = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"][Math.round(degrees / 45) % 8];
  return `${String(Math.round(degrees) % 360).padStart(3, "0")}° ${point}`;
}
