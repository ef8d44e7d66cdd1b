/* Peels the outer convex hulls off n clouds of points, by Andrew's monotone chain. */
#include "common.h"

typedef struct { long x, y; } Point;
typedef ARRAY(Point) Points;
typedef struct { double area, perimeter; } Size;

static Points cloud(long count) {
    Points points = {0};
    while (points.count < count) {
        long x = random_below(20001) - 10000, y = random_below(20001) - 10000;
        if (x * x + y * y <= 100000000) PUSH(points, (Point){x, y});
    }
    return points;
}

static int compare(const void *left, const void *right) {
    const Point *a = left, *b = right;
    return a->x != b->x ? (a->x > b->x) - (a->x < b->x) : (a->y > b->y) - (a->y < b->y);
}

static long cross(Point origin, Point a, Point b) {
    return (a.x - origin.x) * (b.y - origin.y) - (a.y - origin.y) * (b.x - origin.x);
}

static void add_half(Points *hull, Points points, bool backwards) {
    long start = hull->count;
    for (long i = 0; i < points.count; i++) {
        Point point = points.items[backwards ? points.count - 1 - i : i];
        while (hull->count - start >= 2) {
            if (cross(hull->items[hull->count - 2], hull->items[hull->count - 1], point) > 0) break;
            hull->count--;
        }
        PUSH(*hull, point);
    }
    hull->count--;
}

static Points convex_hull(Points sorted) {
    Points hull = {0};
    add_half(&hull, sorted, false);
    add_half(&hull, sorted, true);
    return hull;
}

static double distance(Point a, Point b) { return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)); }

static Size measure(Points polygon) {
    long twice_area = 0;
    double perimeter = 0;
    Point previous = polygon.items[polygon.count - 1];
    for (long i = 0; i < polygon.count; i++) {
        twice_area += cross((Point){0, 0}, previous, polygon.items[i]);
        perimeter += distance(previous, polygon.items[i]);
        previous = polygon.items[i];
    }
    return (Size){twice_area / 2.0, perimeter};
}

static bool contains(Points points, Point point) {
    for (long i = 0; i < points.count; i++)
        if (points.items[i].x == point.x && points.items[i].y == point.y) return true;
    return false;
}

static Points without(Points points, Points corners) {
    Points rest = {0};
    for (long i = 0; i < points.count; i++)
        if (!contains(corners, points.items[i])) PUSH(rest, points.items[i]);
    return rest;
}

int main(void) {
    long n = read_size(), corners = 0;
    double area = 0, perimeter = 0;
    seed = 1979;
    while (n--) {
        Points points = cloud(1500);
        qsort(points.items, points.count, sizeof(Point), compare);
        for (int layer = 0; layer < 4; layer++) {
            Points hull = convex_hull(points), rest = without(points, hull);
            Size size = measure(hull);
            corners += hull.count;
            area += size.area;
            perimeter += size.perimeter;
            free(hull.items);
            free(points.items);
            points = rest;
        }
        free(points.items);
    }
    printf("corners %ld\narea %.1f perimeter %.3f\n", corners, area, perimeter);
}
